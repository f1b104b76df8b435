// A vehicle's page: its unit, its contacts and its crashes.

import { ago, dateAndTime } from "../clock.js";
import { h, show } from "../dom.js";
import { goToUnit } from "../map/map.js";
import { card } from "../open-list.js";
import { find } from "../server.js";
import { capital, joined } from "../words.js";
import { connect, deviceName, disconnect } from "./connect.js";
import { contactColumns, editContact } from "./contacts.js";
import { button } from "./form.js";
import { heading, table } from "./list.js";
import { sendTest } from "./test-call.js";
import { unitOf, unitState } from "./units.js";
import { editVehicle, removeVehicle } from "./vehicle-form.js";

export function openVehicle(element, { part: id, session }) {
  const [top, unit, contacts, crashes] = [h("div"), ...[1, 2, 3].map(() => h("section.panel"))];
  element.append(h("a.up", { href: "#vehicles" }, "‹ Vehicles"), top);
  return async () => {
    const view = await find(`page/vehicles/${id}`);
    const health = unitOf(id);
    if (!view || !isKnown(view, health)) {
      for (const panel of [unit, contacts, crashes]) panel.remove();
      return show(top, null, () => h("p.empty", "There is no such vehicle."));
    }
    if (!unit.isConnected) element.append(unit, contacts, crashes);
    show(top, [view.vehicle, view.registered, view.contacts], () => head(view, session));
    show(unit, [view.vehicle, view.links, health], () => unitPanel(view, health, session));
    show(contacts, view.contacts, () => contactsPanel(view, session));
    show(crashes, [view.crashes, view.crash_count], () => crashesPanel(view));
  };
}

const isKnown = ({ vehicle, registered, contacts, crash_count }, health) =>
  registered ||
  crash_count > 0 ||
  health.state !== "unheard" ||
  contacts.some((contact) => contact.vehicle_id === vehicle.vehicle_id);

function head({ vehicle, registered, contacts }, session) {
  return heading(
    joined(vehicle.vehicle_id, vehicle.plate),
    registered
      ? joined(capital(vehicle.type), vehicle.driver)
      : "It is not in your list of vehicles.",
    session.operator && [
      !registered && button("button", "Remove", () => removeVehicle(vehicle)),
      button("button", registered ? "Edit" : "Add it", () => editVehicle(vehicle, !registered)),
      button("button.primary", "Send a test", () => sendTest(vehicle, contacts, session)),
    ],
  );
}

const panelHead = (title, ...buttons) => h("header", h("h3", title), buttons);

function unitPanel({ vehicle, links }, health, { operator }) {
  const devices = [...new Map(links.map(({ kind, created }) => [kind, created]))].map(
    ([kind, created]) => [kind, `${deviceName(kind)}, connected ${dateAndTime(created)}`],
  );
  if (vehicle.device_id) devices.push(["teltonika", `Tracker ${vehicle.device_id}`]);
  const first = health.state === "unheard" && !devices.length;
  const showOnMap = () => {
    location.hash = "";
    goToUnit(health);
  };
  return [
    panelHead(
      "Unit",
      operator && button(first ? "button.primary" : "button", "Connect", () => connect(vehicle)),
    ),
    h(
      "p.health",
      unitState(health),
      health.seen_s && h("span.quiet", "Last heard ", ago(health.seen_s * 1000)),
      health.lat !== null && button("button.plain", "Show on the map", showOnMap),
    ),
    first && h("p.quiet", "A crash would go unnoticed until a phone or a tracker is connected."),
    devices.map(([kind, words]) =>
      h(
        "p.device",
        h("span", words),
        operator && button("button.small", "Disconnect", () => disconnect(vehicle, kind), kind),
      ),
    ),
  ];
}

function contactsPanel({ vehicle: { vehicle_id }, contacts }, session) {
  const add = () =>
    editContact({ vehicle_id, role: contacts.some(isDriver) ? "family" : "driver" });
  return [
    panelHead("Contacts", session.operator && button("button", "Add a contact", add)),
    contacts.length
      ? table(contactColumns(session), contacts)
      : h("p.quiet", "Nobody would be told of a crash."),
  ];
}

const isDriver = ({ role }) => role === "driver";

function crashesPanel({ vehicle: { plate, driver }, crashes, crash_count }) {
  return [
    panelHead("Crashes and tests"),
    !crashes.length && h("p.quiet", "None."),
    h(
      "ol.cards",
      crashes.map((crash) => card({ ...crash, plate, driver }, null, ago(crash.time))),
    ),
    crash_count > crashes.length &&
      h("p.quiet", `These are the latest ${crashes.length} of ${crash_count.toLocaleString()}.`),
  ];
}
