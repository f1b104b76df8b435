// How a crash is put into words, the same in the list, on the map and on its page.

import { driveTime, remaining } from "./clock.js";
import { h } from "./dom.js";

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
export const isEnded = (crash) => ["cancelled", "closed"].includes(crash.status);
export const nameOf = (responder) => responder.name ?? responder.responder_id;
export const distance = (m) =>
  m < 950 ? `${Math.round(m / 10) * 10} m` : `${(m / 1000).toFixed(1)} km`;

const KINDS = { front: "frontal", rear: "rear", left: "left-side", right: "right-side" };
const TRIGGERS = { sos: "SOS", api: "alarm" };

export function headline(crash) {
  if (crash.trigger === "test") return "Test call";
  const impact = KINDS[crash.direction] ? `${KINDS[crash.direction]} crash` : "crash";
  const kind = TRIGGERS[crash.trigger] ?? (crash.rollover ? "rollover" : impact);
  return `${capital(crash.severity)} ${kind}`;
}

export const iconOf = (crash) => (crash.trigger === "test" ? "minor" : crash.severity);

export function placeOf({ location, located_at }) {
  if (!location) return located_at ? "Position unknown" : "Locating…";
  return [location.road, location.place].filter(Boolean).join(", ") || coordinates(location);
}

export const coordinates = ({ lat, lon }) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;

export const assignedTo = (crash) =>
  crash.responders.find((responder) => responder.responder_id === crash.assigned_responder_id);

export function statusOf(crash) {
  const crew = assignedTo(crash);
  const crewName = crew ? nameOf(crew) : crash.assigned_responder_id;
  const status = (tone, ...words) => h(`span.status.${tone}`, words);
  switch (crash.status) {
    case "countdown":
      return status("waiting", "Countdown: ", remaining(crash.countdown_ends), " to dispatch");
    case "confirmed":
    case "notified":
      if (crash.acknowledged_by)
        return status("ended", `No ambulance sent · seen by ${crash.acknowledged_by}`);
      if (iconOf(crash) === "minor" && !crewName) return status("ended", "No ambulance sent");
      return status("urgent", "Not acknowledged", crewName && ` · paging ${crewName}`);
    case "acknowledged":
      return status(
        "taken",
        joined(
          `Acknowledged by ${crash.acknowledged_by ?? crewName}`,
          crew && driveTime(crew.eta_s),
        ),
      );
    case "cancelled":
    case "closed":
      return status("ended", capital(crash.status));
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
