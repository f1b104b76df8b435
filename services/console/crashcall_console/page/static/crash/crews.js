// Choosing a crew: the one that is going, or the one to page instead.

import { driveTime } from "../clock.js";
import { h } from "../dom.js";
import { get } from "../server.js";
import { input, showForm } from "../setup/form.js";
import { distance, joined, nameOf, placeOf, vehicleOf } from "../words.js";
import { act } from "./act.js";
import { about } from "./facts.js";

const OUTSIDE = "*"; // no crew can have this id

export async function askWhoIsGoing(view) {
  const { crash } = view;
  const offered = await get(`page/crashes/${crash.crash_id}/crews`);
  const name = (id) =>
    id === OUTSIDE ? "Other help" : nameOf(offered.crews.find((c) => c.responder_id === id));
  const save = async ({ crew, minutes }) => {
    const who = crew === OUTSIDE ? { kind: "outside_help" } : { kind: "going", responder_id: crew };
    await act(crash, { ...who, eta_s: minutes ? minutes * 60 : null });
    return `${name(crew)} is going`;
  };
  const form = showForm(
    { title: "Who has said that they are going?", verb: "They are going", save },
    about(view),
    h(
      "div.choices",
      offered.crews.map((crew) => crewChoice(crew, offered, crash, true)),
      choice(OUTSIDE, "Other help", "Such as the public ambulance service"),
    ),
    input("Minutes until they arrive", "minutes", "", {
      type: "number",
      min: 1,
      max: 600,
      hint: "If they have said.",
    }),
    h("p", "Paging stops, and the driver and the family are told that help is on its way."),
  );
  nameTheChoice(form, (id) => `Yes, ${name(id)} is going`);
}

export async function askToReassign(view) {
  const { crash } = view;
  const offered = await get(`page/crashes/${crash.crash_id}/crews`);
  const own = view.crews[crash.assigned_responder_id];
  const others = offered.crews.filter((crew) => crew.responder_id !== own?.responder_id);
  const anyFree = others.some((crew) => !(crew.busy_with || crew.says_busy || crew.passed_over));
  const save = ({ crew }) =>
    act(crash, { kind: "reassign", responder_id: crew || null }).then(() => "Reassigning");
  const form = showForm(
    { title: own ? "Who should go instead?" : "Who should be paged?", verb: "Page them", save },
    about(view),
    !anyFree && h("p.refusal", "No other crew is free."),
    h(
      "div.choices",
      anyFree && choice("", "The next fastest that is free", null, { checked: "" }),
      others.map((crew) => crewChoice(crew, offered, crash)),
    ),
    own && h(crash.accepted_at ? "p.bad" : "p", `${nameOf(own)} is told not to go.`),
  );
  const name = (id) => nameOf(others.find((crew) => crew.responder_id === id));
  nameTheChoice(form, (id) => `Page ${id ? name(id) : "the next"}`);
}

/** The button says whom it is about, and waits for a choice. */
function nameTheChoice(form, words) {
  const submit = form.querySelector(".buttons .primary");
  const follow = () => {
    const chosen = form.querySelector("[name=crew]:checked");
    submit.disabled = !chosen;
    if (chosen) submit.textContent = words(chosen.value);
  };
  form.addEventListener("change", follow);
  follow();
  form.querySelector("[name=crew]:checked")?.focus();
}

const choice = (value, title, detail, attributes = {}, status = null) =>
  h(
    "label.choice",
    h("input", { type: "radio", name: "crew", value, ...attributes }),
    h("span", h("strong", title), detail && h("small.quiet", detail)),
    status,
  );

function crewChoice(crew, { crashes }, crash, preselect = false) {
  const own = crew.responder_id === crash.assigned_responder_id;
  const other = crashes[crew.busy_with];
  const away = crew.eta_s === null ? crew.away_m && distance(crew.away_m) : driveTime(crew.eta_s);
  const [tone, words] = stateOf(crew, own);
  return choice(
    crew.responder_id,
    nameOf(crew),
    other ? `With ${joined(vehicleOf(other), placeOf(other))}` : joined(away, crew.phone),
    { disabled: Boolean(crew.busy_with), checked: own && preselect },
    h(`span.status.${tone}`, words),
  );
}

function stateOf(crew, own) {
  if (crew.busy_with) return ["urgent", "Busy"];
  if (own) return ["waiting", "Paged"];
  if (crew.says_busy) return ["urgent", "Says it is busy"];
  return crew.passed_over ? ["ended", "Declined or replaced"] : ["taken", "Free"];
}
