// Every decision and every message, in order.

import { dayOf, timeOfDay } from "../clock.js";
import { h } from "../dom.js";
import { capital } from "../words.js";
import { retryButton } from "./buttons.js";

const CHANNELS = { sms: "Text", voice: "Call", email: "E-mail", webhook: "Webhook" };
const FATES = {
  pending: ["waiting", "Waiting"],
  sending: ["waiting", "Sending"],
  sent: ["ended", "Sent"],
  delivered: ["taken", "Delivered"],
  unanswered: ["waiting", "No answer"],
  failed: ["urgent", "Failed"],
  withdrawn: ["ended", "Withdrawn"],
};
const NOTES = { desk_note: "Note, not sent to the crew", crew_note: "Note for the crew" };
const PURPOSES = { covered: "do not go", event: "status", held: "unit may be faulty" };

export const describeSend = ({ channel, service, to }) =>
  `${service ? capital(service) : CHANNELS[channel]} to ${to.name ?? to.responder_id ?? to.role}`;

export const fateOf = ({ channel, state }) =>
  channel === "voice" && state === "delivered" ? ["taken", "Picked up"] : FATES[state];
export const causeOf = ({ error }) => error.replace("notify_url", "address");

/** With no `session` it is for the report, which must hold no phone number or secret link. */
export function timeline(crash, { entries, sends }, session) {
  const start = crash.trigger === "sensors" ? "Impact" : "Alarm raised";
  const rows = [
    [crash.time, h("strong", start)],
    ...entries.map((entry) => [entry.time, decision(entry)]),
    ...sends.map((send) => [
      send.created,
      session ? message(send, session) : h("div.send", summary(send)),
    ]),
  ].sort(([a], [b]) => new Date(a) - new Date(b));
  const newDay = (time, number) => number > 0 && dayOf(time) !== dayOf(rows[number - 1][0]);
  return [
    h("h3", "Timeline"),
    h(
      "ol.timeline",
      rows.map(([time, content], number) => [
        newDay(time, number) && h("li.day", dayOf(time)),
        h("li", h("time", timeOfDay(time)), h("div", content)),
      ]),
    ),
  ];
}

function decision({ kind, text, by }) {
  if (NOTES[kind]) return [h("span.quiet", `${NOTES[kind]}, by ${by}`), h("blockquote", text)];
  return [
    h(kind === "not_done" ? "strong.bad" : "strong", capital(text)),
    by && !text.includes(by) && h("span.quiet", ` by ${by}`),
  ];
}

function summary(send) {
  const [tone, fate] = fateOf(send);
  const purpose = send.news ?? PURPOSES[send.purpose] ?? send.purpose.replaceAll("_", " ");
  return [
    h("span", describeSend(send), h("span.quiet", ` · ${purpose}`)),
    h(`span.status.${tone}`, fate),
  ];
}

function message(send, session) {
  return [
    h(
      "details",
      h("summary.send", { "data-key": `send ${send.send_id}` }, summary(send)),
      h(
        "p.quiet",
        send.to.phone ?? send.to.email,
        ` · attempts: ${send.attempts} · ${timeOfDay(send.updated)}`,
      ),
      send.text && h("blockquote", send.text),
    ),
    send.error &&
      h(
        "p.bad",
        capital(causeOf(send)),
        " ",
        send.state === "failed" && session.operator && retryButton(send),
      ),
  ];
}

export function downloads(crashId, hasSensorData) {
  const link = (format, label) => [
    h("a", { href: `api/v1/crashes/${crashId}/${format}`, "data-key": format }, label),
    " ",
  ];
  return [
    h(
      "p.downloads",
      h("a", { href: `#history/${crashId}`, "data-key": "report" }, "Report to print"),
      " · Download: ",
      hasSensorData && link("recording", "Sensor data"),
      link("msd", "eCall"),
      link("cap", "CAP"),
      link("geojson", "GeoJSON"),
    ),
    h("p.quiet", `Crash ${crashId}`),
  ];
}
