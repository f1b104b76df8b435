// The sandbox's phones: read the texts, and answer the calls.

import { timeOfDay } from "./clock.js";
import { byId, confirmed, h, show, showCount, toast } from "./dom.js";
import { ask, get } from "./server.js";
import { joined } from "./words.js";

const said = new Map(); // sid → what was heard or texted back
const isRinging = (message) =>
  message.kind === "call" &&
  message.takes_keys &&
  ["queued", "initiated", "ringing", "in-progress"].includes(message.status);

export async function showPhones() {
  const { messages, owners } = await get("page/phones");
  const ordered = messages.reverse().sort((a, b) => isRinging(b) - isRinging(a));
  const numbers = new Set(ordered.map(({ to }) => to));
  showCount("phones-count", messages.filter(isRinging).length);
  show(byId("phones"), [messages, owners, [...said]], () => [
    !messages.length &&
      h("p.empty", h("strong", "No calls or texts yet"), "What would be sent appears here."),
    [...numbers].map((number) =>
      h(
        "div.phone",
        h(
          "h2",
          owners[number]?.name ?? number,
          h("span.quiet", joined(owners[number]?.role, number)),
        ),
        ordered.filter(({ to }) => to === number).map(bubble),
      ),
    ),
  ]);
}

function bubble(message) {
  const key = (digits, label, style) =>
    h(
      style,
      { onclick: () => respond(message, "answer", { digits }), "data-key": message.sid + digits },
      label,
    );
  const ringing = isRinging(message);
  const kind = message.kind === "text" ? "Text" : ringing ? "Incoming call" : "Call";
  return h(
    ringing ? "div.bubble.ringing" : "div.bubble",
    h("h3", kind, h("span.when", timeOfDay(message.time_s * 1000))),
    h("p", message.text),
    ringing &&
      h(
        "div.buttons",
        key("1", "Answer, press 1", "button.primary"),
        key("2", "Press 2", "button"),
      ),
    message.kind === "text" &&
      h("button.plain", { onclick: () => reply(message), "data-key": message.sid }, "Reply"),
    said.get(message.sid) && h("p.said", said.get(message.sid)),
  );
}

async function reply(message) {
  const field = h("input", {
    name: "body",
    "aria-label": "Reply",
    autocomplete: "off",
    maxlength: 1600,
  });
  const values = await confirmed("Reply by text", "Send", h("p.quiet", message.text), field);
  if (values) await respond(message, "reply", values);
}

async function respond({ sid }, verb, body) {
  try {
    const answer = await ask("POST", `page/phones/${sid}/${verb}`, { body });
    said.set(sid, answer.said || `You sent: ${body.body ?? body.digits}`);
    await showPhones();
  } catch (error) {
    toast(`That did not work: ${error.message}`, true);
  }
}
