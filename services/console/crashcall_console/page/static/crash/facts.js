// Where, who, how bad, and who can come.

import { driveTime, duration, timeOfDay } from "../clock.js";
import { h } from "../dom.js";
import { assignedTo, capital, coordinates, distance, joined, nameOf, placeOf } from "../words.js";

const FRESH_FIX_S = 10;
const RESTING = { left: "on its left side", right: "on its right side", roof: "on its roof" };
const INJURY = { raised: "Raised risk of serious injury", high: "High risk of serious injury" };

export function facts(view) {
  const { crash } = view;
  const row = (label, content) => content && [h("dt", label), h("dd", content)];
  return [
    h(
      "dl.facts",
      row("Where", where(crash)),
      row("Vehicle", vehicle(view)),
      row("Note", crash.note && h("strong", crash.note)),
      row("Help", help(view)),
      row("Delayed", delayed(view)),
      row("Linked", linked(view.linked)),
      row("Injury", INJURY[crash.injury_risk]),
      row("Hospital", crash.hospital && joined(nameOf(crash.hospital), journey(crash.hospital))),
      row("Why", crash.reasons.length > 0 && capital(crash.reasons.join("; "))),
      row("Contacts", contacts(view.contacts)),
    ),
    figures(crash),
  ];
}

function where(crash) {
  const { location } = crash;
  if (!location) return h("strong.bad", placeOf(crash));
  const named = location.road || location.place;
  return [
    h("strong", placeOf(crash)),
    h(
      "p.quiet",
      joined(
        named && coordinates(location),
        location.accuracy_m && `within ${distance(Math.max(10, location.accuracy_m))}`,
      ),
    ),
    location.doubtful && h("p.bad", "The position is in doubt"),
    location.moving && h("p.bad", "The vehicle is still moving"),
    location.age_s > FRESH_FIX_S &&
      h("p.bad", `Last fix ${duration(location.age_s)} before the impact`),
  ];
}

function vehicle({ crash, vehicle }) {
  return [
    h("strong", joined(vehicle.plate ?? vehicle.vehicle_id, vehicle.driver)),
    h(
      "p.quiet",
      joined(capital(crash.vehicle_class ?? crash.vehicle_type), vehicle.plate && vehicle.vehicle_id, vehicle.vin),
    ),
    RESTING[crash.resting_side] && h("p.bad", `Lying ${RESTING[crash.resting_side]}`),
  ];
}

const journey = ({ eta_s, distance_m, method }) =>
  `${driveTime(eta_s)}, ${distance(distance_m)} ${method === "road" ? "by road" : "in a straight line"}`;

const dial = (phone) => phone && h("a", { href: `tel:${phone}`, "data-key": phone }, phone);

function help({ crash, crews }) {
  const assigned = crews[crash.assigned_responder_id];
  const at = (words, time) => time && `${words} ${timeOfDay(time)}`;
  const progress = joined(
    at("Accepted", crash.accepted_at),
    at("arrived", crash.arrived_at) ?? at("due about", crash.expected_at),
  );
  if (!assigned && progress) return h("strong", capital(progress));
  const crew = assigned ? assignedTo(crash) : crash.responders[0];
  if (!assigned && !crew) return crash.location && h("strong.bad", "No responder is free or known");
  return [
    h("strong", nameOf(assigned ?? crew)),
    " ",
    assigned ? dial(assigned.phone) : h("span.quiet", "(nearest; not assigned)"),
    crew && !crash.arrived_at && h("p.quiet", journey(crew)),
    progress && h("p.quiet", capital(progress)),
  ];
}

function delayed({ crash, crews }) {
  const crew = crews[crash.delayed_responder_id];
  const why = "It accepted, but is overdue, off course or out of reach";
  return crew && [h("strong", nameOf(crew)), " ", dial(crew.phone), h("p.bad", why)];
}

function linked(crashes) {
  const link = ({ crash_id: id, vehicle_id, severity, status }) =>
    h(
      "p",
      h("a", { href: `#crash/${id}`, "data-key": `linked ${id}` }, vehicle_id),
      h("span.quiet", ` ${joined(severity, status)}`),
    );
  return crashes.length > 0 && crashes.map(link);
}

function contacts(list) {
  if (!list.length) return null;
  const lines = list.map(({ name, role, phone, email }) =>
    h("p", name ?? capital(role), h("span.quiet", ` ${role} `), dial(phone) ?? email),
  );
  return h("details", h("summary", { "data-key": "contacts" }, `Show ${list.length}`), lines);
}

function figures(crash) {
  const figure = (label, value, unit, atLeast = false) =>
    value !== null &&
    h("div", h("dt", label), h("dd", atLeast && "≥", Math.round(value), h("small", unit)));
  const known = [
    figure("Delta-V", crash.delta_v_kmh, " km/h", crash.lower_bound),
    figure("Peak", crash.peak_g, " g", crash.clipped),
    figure("Speed before", crash.speed_kmh, " km/h"),
    figure("People", crash.occupants, ""),
    crash.impacts > 1 && figure("Impacts", crash.impacts, ""),
  ].filter(Boolean);
  return known.length > 0 && h("dl.figures", known);
}
