// Draws one screen, and makes the sound that goes with it.

import { vehicleId } from "./memory.js";
import { say } from "./phrases.js";
import { falling, rising, siren } from "./sound.js";

const BUTTONS = ["start", "cancel", "send_now", "sos", "stop"];
const SIGNS = { good: "✓", waiting: "…", warning: "!", off: "✕", alarm: "!", help: "✚", over: "–" };

// Each screen's tone, and its buttons. The lowest always calls for help, so that someone who taps
// it again and again can never hit a cancel.
const SCREENS = {
  ready: ["off", "start", "sos"],
  stopped: ["off", "start", "sos"],
  starting: ["waiting", "sos", "stop"],
  protecting: ["good", "sos", "stop"],
  hidden: ["off", "sos", "stop"],
  no_motion: ["off", "start", "sos"],
  insecure: ["off", "sos"],
  revoked: ["off"],
  server_down: ["off", "sos", "stop"],
  offline: ["warning", "sos", "stop"],
  jolt_unsent: ["warning", "sos"],
  sos_soon: ["alarm", "cancel", "send_now"],
  sos_unsent: ["alarm", "cancel", "sos"],
  countdown: ["alarm", "cancel", "send_now"],
  cancel_unsent: ["warning", "sos"],
  unreached: ["alarm", "cancel", "sos"],
  alerting: ["alarm", "cancel", "sos"],
  seen: ["alarm", "cancel", "sos"],
  help_is_coming: ["help", "cancel", "sos"],
  arrived: ["help", "sos"],
  cancelled: ["over", "sos"],
  ended: ["over", "sos"],
};

const byId = (id) => document.getElementById(id);
let shown = { screen: "ready" };
let sirenAt = -Infinity;

function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function onPress(handlers) {
  write("vehicle", vehicleId);
  for (const name of BUTTONS) {
    write(name, say(`button.${name}`));
    byId(name).onclick = handlers[name];
  }
}

export function show({ screen, seconds, notes }) {
  const [tone, ...buttons] = SCREENS[screen];
  Object.assign(document.body.dataset, { screen, tone });
  document.title = `${say(`${screen}.title`)} · Crashcall`;
  write("sign", seconds == null ? SIGNS[tone] : String(seconds));
  write("title", say(`${screen}.title`));
  write("text", say(`${screen}.text`));
  for (const name of BUTTONS) byId(name).hidden = !buttons.includes(name);
  if (String(notes) !== String(shown.notes)) {
    const item = (textContent) => Object.assign(document.createElement("li"), { textContent });
    byId("notes").replaceChildren(...notes.map(item));
  }
  sound(screen, tone, seconds != null);
  shown = { screen, notes };
}

// The driver is watching the road, or a map, so a loss of protection must be heard.
function sound(screen, tone, counting) {
  if (counting && performance.now() - sirenAt >= 950) {
    sirenAt = performance.now();
    siren();
  } else if (screen !== shown.screen && !counting && screen !== "offline") {
    if (tone === "off" || tone === "warning") falling();
    else if (tone === "alarm") siren();
    else if (tone === "help" || shown.screen === "starting") rising();
  }
}
