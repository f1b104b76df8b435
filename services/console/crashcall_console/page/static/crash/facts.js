// Where, who, how bad, and who can come.

import { driveTime, duration, now, timeOfDay } from "../clock.js";
import { h } from "../dom.js";
import {
  assignedTo,
  capital,
  coordinates,
  distance,
  headline,
  isEnded,
  joined,
  metresApart,
  nameOf,
  placeOf,
  vehicleOf,
} from "../words.js";

const ELSEWHERE_M = 150;
const MUCH_FASTER_S = 120;
const FRESH_FIX_S = 10;
const RESTING = { left: "on its left side", right: "on its right side", roof: "on its roof" };
const INJURY = { raised: "Raised risk of serious injury", high: "High risk of serious injury" };

export const row = (label, content) => content && [h("dt", label), h("dd", content)];

/** For a dialog, which hides the crash that it is about. */
export const about = ({ crash, vehicle }) =>
  h("p.about", joined(headline(crash), vehicleOf(vehicle), placeOf(crash)));

/** `edit` holds an operator's buttons for the place and the note. */
export function facts(view, edit = {}) {
  const { crash } = view;
  const note = crash.note && h("strong", crash.note);
  return [
    h(
      "dl.facts",
      row("Where", [edit.place, where(crash)]),
      row("Vehicle", vehicle(view)),
      row("For crew", edit.note ? [edit.note, note || h("span.quiet", "No note")] : note),
      row("Help", help(view)),
      row("Delayed", delayed(view)),
      row("Linked", linked(view.linked)),
      row("Injury", INJURY[crash.injury_risk]),
      row("Hospital", crash.hospital && joined(nameOf(crash.hospital), journey(crash.hospital))),
      row("Why", why(crash)),
      row("Contacts", contacts(view.contacts)),
    ),
    figures(crash),
  ];
}

export function where(crash) {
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
    location.given_by && given(crash),
    location.doubtful && h("p.bad", "The position is in doubt"),
    location.moving && h("p.bad", "The vehicle is still moving"),
    location.age_s > FRESH_FIX_S &&
      h("p.bad", `Last fix ${duration(location.age_s)} before the impact`),
  ];
}

function given({ location, track, trigger }) {
  const offM = trigger !== "api" && track.length > 0 && metresApart(location, track.at(-1));
  return [
    h("p.quiet", `Set by ${location.given_by} at ${timeOfDay(location.given_at)}`),
    offM > ELSEWHERE_M && h("p.quiet", `The unit's last fix is ${distance(offM)} from there`),
  ];
}

export function vehicle({ crash, vehicle }) {
  const name = vehicleOf(vehicle);
  if (!vehicle.plate && name !== vehicle.vehicle_id) return h("span.quiet", name);
  return [
    h("strong", joined(name, vehicle.driver)),
    h(
      "p.quiet",
      joined(
        capital(crash.vehicle_class ?? crash.vehicle_type),
        vehicle.plate && vehicle.vehicle_id,
        vehicle.vin,
      ),
    ),
    RESTING[crash.resting_side] && h("p.bad", `Lying ${RESTING[crash.resting_side]}`),
  ];
}

export function why({ reasons, trigger }) {
  const shown = trigger === "api" ? reasons.slice(0, 1) : reasons; // the second is the first note
  return shown.length > 0 && capital(shown.join("; "));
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
  if (!assigned && (progress || isEnded(crash))) return progress && h("strong", capital(progress));
  const crew = assigned ? assignedTo(crash) : crash.responders[0];
  if (!assigned && !crew) return crash.location && h("strong.bad", "No responder is free or known");
  return [
    h("strong", nameOf(assigned ?? crew)),
    " ",
    assigned ? dial(assigned.phone) : h("span.quiet", "(nearest; not assigned)"),
    crew && !crash.arrived_at && h("p.quiet", journey(crew)),
    progress && h("p.quiet", capital(progress)),
    faster(crash),
  ];
}

/** Only a person turns back a crew that has set out, so they must be shown the choice. */
function faster(crash) {
  const [best] = crash.responders;
  if (!crash.location?.given_by || !crash.expected_at || crash.arrived_at || !best) return null;
  const savedS = (new Date(crash.expected_at) - now()) / 1000 - best.eta_s;
  const words = `${nameOf(best)} is only ${driveTime(best.eta_s)} from the corrected place`;
  const another = best.responder_id !== crash.assigned_responder_id;
  return another && savedS > MUCH_FASTER_S && h("p.bad", words);
}

function delayed({ crash, crews }) {
  const crew = crews[crash.delayed_responder_id];
  const why = "It accepted, but is overdue, off course or out of reach";
  return crew && [h("strong", nameOf(crew)), " ", dial(crew.phone), h("p.bad", why)];
}

function linked(crashes) {
  const link = ({ crash_id: id, severity, status, ...other }) =>
    h(
      "p",
      h("a", { href: `#crash/${id}`, "data-key": `linked ${id}` }, vehicleOf(other)),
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

export function figures(crash) {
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
