// The list of vehicles.

import { h, show } from "../dom.js";
import { get } from "../server.js";
import { capital } from "../words.js";
import { adoptButton, connectTraccar } from "./connect.js";
import { button } from "./form.js";
import { heading, openList, table } from "./list.js";
import { unitOf, unitState } from "./units.js";
import { uploadButton } from "./upload.js";
import { editVehicle } from "./vehicle-form.js";
import { openVehicle } from "./vehicle.js";
import { ago } from "../clock.js";

const FILTERS = {
  "": "All vehicles",
  "no-unit": "With no working unit",
  "no-contact": "With no contact",
};
const STRANGERS_SHOWN = 10;

const COLUMNS = {
  Vehicle: ({ vehicle_id: id }) => h("a", { href: `#vehicles/${id}`, "data-key": id }, id),
  Plate: ({ plate }) => plate,
  Driver: ({ driver }) => driver,
  Type: ({ type }) => capital(type),
  Unit: ({ health }) => unitState(health),
  Contacts: ({ contacts }) => contacts || h("span.quiet", "None"),
};

export function openVehicles(element, address) {
  if (address.part) return openVehicle(element, address);
  const { query, session } = address;
  const strangers = h("div");
  element.append(
    heading(
      "Vehicles",
      "Open one to connect its phone or tracker, and to send a test.",
      session.operator && [
        button("button", "Connect Traccar", connectTraccar),
        uploadButton("vehicles"),
        button("button.primary", "Add a vehicle", () => editVehicle({}, true)),
      ],
    ),
    strangers,
  );
  const option = ([value, words]) =>
    h("option", { value, selected: value === query.get("only") }, words);
  const refreshList = openList(element, {
    path: "page/vehicles",
    search: "Search by number, plate or driver",
    filter: h(
      "select",
      { name: "only", "aria-label": "Show" },
      Object.entries(FILTERS).map(option),
    ),
    columns: COLUMNS,
    extend: (row) => {
      const { state, faults } = unitOf(row.vehicle_id);
      return { ...row, health: { state, faults } };
    },
    empty: [h("strong", "No vehicles yet"), "Add one, or upload the list that you already have."],
  });
  return () => Promise.all([refreshList(), showStrangers(strangers, session)]);
}

async function showStrangers(element, { operator }) {
  const refused = await get("page/devices/unknown");
  const columns = {
    "Tracker number": ({ device_id }) => device_id,
    "Last tried": ({ heard_s }) => ago(heard_s * 1000),
    ...(operator && { "Is it yours?": ({ device_id }) => adoptButton(device_id) }),
  };
  show(
    element,
    refused,
    () =>
      refused.length > 0 &&
      h(
        "details.panel",
        h(
          "summary",
          { "data-key": "strangers" },
          `Unknown trackers that tried to report: ${refused.length}`,
        ),
        table(columns, refused.slice(0, STRANGERS_SHOWN)),
        refused.length > STRANGERS_SHOWN &&
          h("p.quiet", `These are the latest ${STRANGERS_SHOWN}.`),
      ),
  );
}
