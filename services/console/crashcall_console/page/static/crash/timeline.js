// Every decision and every message, in order.

import { timeOfDay } from "../clock.js";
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

export const describeSend = ({ channel, service, to }) =>
  `${service ? capital(service) : CHANNELS[channel]} to ${to.name ?? to.responder_id ?? to.role}`;

export function timeline(crash, { entries, sends }, session) {
  const start = crash.trigger === "sensors" ? "Impact" : "Alarm raised";
  const rows = [
    [crash.time, h("strong", start)],
    ...entries.map((entry) => [entry.time, decision(entry)]),
    ...sends.map((send) => [send.created, message(send, session)]),
  ].sort(([a], [b]) => new Date(a) - new Date(b));
  return [
    h("h3", "Timeline"),
    h(
      "ol.timeline",
      rows.map(([time, content]) => h("li", h("time", timeOfDay(time)), h("div", content))),
    ),
  ];
}

const decision = ({ text, by }) => [
  h("strong", capital(text)),
  by && !text.includes(by) && h("span.quiet", ` by ${by}`),
];

function message(send, session) {
  const [tone, fate] = FATES[send.state];
  const pickedUp = send.channel === "voice" && send.state === "delivered";
  return [
    h(
      "details",
      h(
        "summary",
        { "data-key": `send ${send.send_id}` },
        h("span", describeSend(send), h("span.quiet", ` · ${(send.news ?? send.purpose).replaceAll("_", " ")}`)),
        h(`span.status.${tone}`, pickedUp ? "Picked up" : fate),
      ),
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
        capital(send.error),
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
      "Download: ",
      hasSensorData && link("recording", "Sensor data"),
      link("msd", "eCall"),
      link("cap", "CAP"),
      link("geojson", "GeoJSON"),
    ),
    h("p.quiet", `Crash ${crashId}`),
  ];
}
