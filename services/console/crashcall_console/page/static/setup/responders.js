// Ambulances, stations and hospitals.

import { h, icon } from "../dom.js";
import { insetMap, markOnInset } from "../map/inset.js";
import { cornersOfFleet } from "../map/map.js";
import { ask } from "../server.js";
import { capital, coordinates, nameOf } from "../words.js";
import { languageField, phoneField, pushField, reachedBy } from "./addresses.js";
import { button, changed, input, select, showForm } from "./form.js";
import { heading, openList } from "./list.js";
import { uploadButton } from "./upload.js";

const KINDS = ["station", "ambulance", "hospital"].map((kind) => [kind, capital(kind)]);

export function openResponders(element, { session }) {
  const edit = (responder) => () => editResponder(responder, session);
  element.append(
    heading(
      "Responders",
      "The fastest station or free ambulance is paged, and is told the nearest hospital.",
      session.operator && [
        uploadButton("responders"),
        button("button.primary", "Add a responder", edit({ kind: "station" })),
      ],
    ),
  );
  return openList(element, {
    path: "page/responders",
    search: "Search by name, kind or phone",
    columns: {
      Name: (row) =>
        session.operator
          ? button("button.plain", nameOf(row), edit(row), row.responder_id)
          : nameOf(row),
      Kind: ({ kind }) => h("span.kind", icon(kind), capital(kind)),
      "Reached by": (row) =>
        row.phone || row.notify_url || row.kind === "hospital"
          ? reachedBy(row)
          : h("span.status.waiting", "No phone, so never paged"),
      Position: coordinates,
    },
    empty: [h("strong", "No responders yet"), "Add the crews that have agreed to be paged."],
  });
}

async function editResponder(responder, session) {
  const id = responder.responder_id;
  const before = { ...responder, point: id && coordinates(responder) };
  const save = async (values) => {
    if (id) await ask("PATCH", `page/responders/${id}`, { body: changed(values, before) });
    else await ask("POST", "page/responders", { body: values });
    return "Responder saved";
  };
  const language = await languageField(responder);
  const start = (roads) => (id ? [responder] : (roads ?? cornersOfFleet()));
  const place = (clicked) => {
    form.elements.point.value = coordinates({ lat: clicked.lat, lon: clicked.lng });
    mark();
  };
  const form = showForm(
    {
      title: id ? `Edit ${nameOf(responder)}` : "Add a responder",
      extra: id && button("button.remove", "Remove", () => removeResponder(responder)),
      save,
    },
    h(
      "div.pair",
      input("Name", "name", responder.name),
      select("Kind", "kind", responder.kind, KINDS),
    ),
    h("div.pair", phoneField(responder), language),
    input("Position", "point", before.point, {
      required: "",
      placeholder: "52.16000, -0.98000",
      hint: "Click the map, or paste a latitude and a longitude. For an ambulance, its base.",
    }),
    insetMap(session, { start, onClick: place }),
    h(
      "details",
      { open: Boolean(responder.notify_url) },
      h("summary", "More"),
      pushField(responder),
      id
        ? h("p.quiet", `Call sign: ${id}`)
        : input("Call sign", "responder_id", "", {
            hint: "The name under which an ambulance reports its position.",
          }),
    ),
  );
  const mark = () => {
    const [lat, lon] = form.elements.point.value.split(",").map(parseFloat);
    if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180)
      markOnInset([lat, lon], form.elements.kind.value);
  };
  form.addEventListener("input", mark);
  mark();
}

function removeResponder(responder) {
  const save = () =>
    ask("DELETE", `api/v1/responders/${responder.responder_id}`)
      .catch((error) => error.status === 404 || Promise.reject(error))
      .then(() => "Responder removed");
  showForm(
    { title: `Remove ${nameOf(responder)}?`, verb: "Remove", danger: true, save },
    h(
      "p",
      responder.kind === "hospital"
        ? "Crews will no longer be told of it."
        : "It will no longer be paged.",
    ),
  );
}
