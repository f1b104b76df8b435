// How a crash is put into words, the same in the list, on the map and on its page.

import { remaining, timeOfDay } from "./clock.js";
import { h } from "./dom.js";

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
export const isEnded = (crash) => ["cancelled", "closed"].includes(crash.status);
export const nameOf = (responder) => responder.name ?? responder.responder_id;
/** An alarm for no known vehicle has an id of its own, which means nothing to a person. */
export const vehicleOf = ({ plate, vehicle_id: id }) =>
  plate ?? (id.startsWith("alarm-") ? "No fleet vehicle" : id);
export const distance = (m) =>
  m < 950 ? `${Math.round(m / 10) * 10} m` : `${(m / 1000).toFixed(1)} km`;

const KINDS = { front: "frontal", rear: "rear", left: "left-side", right: "right-side" };
const TRIGGERS = { sos: "SOS", api: "reported crash" };

export function headline(crash) {
  if (crash.trigger === "test") return "Test call";
  const impact = KINDS[crash.direction] ? `${KINDS[crash.direction]} crash` : "crash";
  const kind = TRIGGERS[crash.trigger] ?? (crash.rollover ? "rollover" : impact);
  const vehicles = crash.vehicles_involved && `${crash.vehicles_involved} vehicles`;
  const sos = crash.sos_at && crash.trigger !== "sos" && "SOS";
  return joined(`${capital(crash.severity)} ${kind}`, sos, vehicles);
}

export const iconOf = (crash) => (crash.trigger === "test" ? "minor" : crash.severity);

export function placeOf({ location, located_at }) {
  if (!location) return located_at ? "Position unknown" : "Locating…";
  return [location.road, location.place].filter(Boolean).join(", ") || coordinates(location);
}

export const metresApart = (a, b) => L.latLng(a).distanceTo(b);
export const coordinates = ({ lat, lon }) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;

export const assignedTo = (crash) =>
  crash.responders.find((responder) => responder.responder_id === crash.assigned_responder_id);

const seenBy = (crash) => crash.seen_by && `seen by ${crash.seen_by}`;
const status = (tone, ...words) => h(`span.status.${tone}`, words);

/** Only someone's word that they are going is help on its way. */
function progressOf(crash, crewName) {
  const who = crewName ?? "Outside help";
  if (crash.arrived_at)
    return status("taken", `${who} on scene since ${timeOfDay(crash.arrived_at)}`);
  if (crash.accepted_at) {
    const due = crash.expected_at && `due ${timeOfDay(crash.expected_at)}`;
    return status("taken", joined(`${who} on its way`, due));
  }
  const crew = crewName ? `${crewName} has not confirmed` : "no crew is going";
  return status("waiting", joined(`Taken over by ${crash.acknowledged_by}`, crew));
}

export function statusOf(crash, crewName = crash.crew_name) {
  crewName ??= crash.assigned_responder_id;
  switch (crash.status) {
    case "countdown":
      return status("waiting", "Countdown: ", remaining(crash.countdown_ends), " to dispatch");
    case "confirmed":
    case "notified":
      if (iconOf(crash) === "minor" && !crewName)
        return status("ended", joined("No ambulance sent", seenBy(crash)));
      return status(
        "urgent",
        joined(
          crash.delayed_responder_id ? "Crew is delayed" : "Nobody is going yet",
          crewName && `paging ${crewName}`,
          seenBy(crash),
        ),
      );
    case "acknowledged":
      if (iconOf(crash) === "minor" && !crewName && !crash.accepted_at)
        return status("ended", `No ambulance sent · seen by ${crash.acknowledged_by}`);
      return progressOf(crash, crewName);
    case "cancelled":
    case "closed":
      return status("ended", joined(capital(crash.status), crash.ended_reason));
    default:
      return status("urgent", "Nobody alerted yet");
  }
}

const UNIT_STATES = {
  online: "online",
  offline: "offline",
  silent: "sending nothing",
  unheard: "never heard from",
};
export const describeUnit = (unit) => capital(joined(UNIT_STATES[unit.state], ...unit.faults));
