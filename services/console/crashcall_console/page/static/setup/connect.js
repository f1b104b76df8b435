// Connecting a phone or a tracker to a vehicle.

import { h, show } from "../dom.js";
import { ask, find, pause } from "../server.js";
import {
  button,
  choices,
  closeDialog,
  input,
  secretBox,
  select,
  sentence,
  showDialog,
  showForm,
} from "./form.js";
import { unitOf, unitState } from "./units.js";

const DEVICES = {
  phone: ["The driver's phone", "It detects crashes in the browser, with nothing to install."],
  "sensor-logger": ["The Sensor Logger app", "It detects crashes while the app is recording."],
  teltonika: ["A Teltonika tracker", "It reports crashes by itself, and needs no driver."],
  traccar: ["A device on a Traccar server", "First press Connect Traccar in the list of vehicles."],
  osmand: ["The Traccar Client app", "It gives the position and an SOS, and detects no crashes."],
  owntracks: ["The OwnTracks app", "It gives the position and an SOS, and detects no crashes."],
};
const LOOK_EVERY_MS = 500;

export const deviceName = (kind) => DEVICES[kind]?.[0] ?? kind;
const pathOf = (kind, id) => `page/devices/${kind}${id ? `?vehicle_id=${id}` : ""}`;

export async function connect({ vehicle_id: id, device_id }) {
  const { device_kinds: knownBy } = await choices();
  const kinds = new Set([
    ...Object.keys(DEVICES).filter((k) => knownBy[k]),
    ...Object.keys(knownBy),
  ]);
  const about = h("p.quiet");
  const number = input("Tracker number", "device_id", device_id, { required: "", hint: " " });
  const pick = (kind) => {
    about.textContent = DEVICES[kind]?.[1] ?? "";
    number.hidden = number.querySelector("input").disabled = knownBy[kind] === "link";
    number.lastChild.textContent =
      knownBy[kind] === "imei" ? "The IMEI on its label." : "What Traccar calls its identifier.";
  };
  pick([...kinds][0]);
  const options = [...kinds].map((kind) => [kind, deviceName(kind)]);
  const save = ({ kind, ...body }) => connectAndShow(kind, id, body);
  showForm(
    { title: `Connect ${id}`, verb: "Connect", save },
    select("What is in it?", "kind", null, options, {
      onchange: ({ target }) => pick(target.value),
    }),
    about,
    number,
  );
}

export function connectTraccar() {
  const end = () => disconnect({}, "traccar");
  showForm(
    {
      title: "Connect a Traccar server",
      verb: "Connect",
      extra: button("button.remove", "Disconnect", end),
      save: () => connectAndShow("traccar", null, {}),
    },
    h("p", "If your trackers already report to Traccar, it can pass on what they send."),
  );
}

export const adoptButton = (device_id) =>
  button("button.small", "Adopt", () => adopt(device_id), device_id);

function adopt(device_id) {
  const save = async ({ vehicle_id }) => {
    const id = encodeURIComponent(vehicle_id.trim());
    const view = id && (await find(`page/vehicles/${id}`));
    if (!view?.registered) throw new Error(`Vehicle number: there is no vehicle ${vehicle_id}`);
    // It reaches the server already, and this kind asks for nothing but its number.
    await connectAndShow("traccar", view.vehicle.vehicle_id, { device_id });
  };
  showForm(
    { title: `Adopt tracker ${device_id}`, verb: "Adopt", save },
    input("Vehicle number", "vehicle_id", "", {
      required: "",
      hint: "Of the vehicle that it is in.",
    }),
  );
}

async function connectAndShow(kind, id, body) {
  const { url, qr, steps, warnings } = await ask("POST", pathOf(kind, id), { body });
  const state = h("p.health", { role: "status" });
  showDialog(
    id ? `Connect ${id}` : "Connect a Traccar server",
    [
      warnings.map((warning) => h("p.note", sentence(warning))),
      qr && h("img.qr", { src: qr, alt: "A code to scan" }),
      h(
        "ol.steps",
        steps.map((step) => h("li", url && qr ? step.replace(url, "the address below.") : step)),
      ),
      url && qr && secretBox("Address", url),
      url && h("p.quiet", "The address is a secret, and is shown only this once."),
      id && state,
    ],
    button("button.primary", "Done", closeDialog),
  );
  if (id) watch(state, id);
}

async function watch(element, id) {
  // By its parent, as a status line is hidden while it is empty.
  while (element.parentElement?.checkVisibility()) {
    const { state, faults } = unitOf(id);
    show(element, { state, faults }, (unit) =>
      state === "unheard"
        ? h("span.status.waiting", "Waiting for its first report…")
        : unitState(unit),
    );
    await pause(LOOK_EVERY_MS);
  }
}

export function disconnect({ vehicle_id: id }, kind) {
  const save = () => ask("DELETE", pathOf(kind, id)).then(() => "Disconnected");
  showForm(
    { title: `Disconnect ${id ?? "the Traccar server"}?`, verb: "Disconnect", danger: true, save },
    h("p", "What it sends will be refused, crashes too, until it is connected again."),
  );
}
