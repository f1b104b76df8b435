// Raising a crash that someone has phoned in. It needs a place, and no vehicle.

import { h } from "../dom.js";
import { ask, get } from "../server.js";
import { input, select, showForm } from "../setup/form.js";
import { distance, headline, joined, metresApart, vehicleOf } from "../words.js";
import { plainly } from "./act.js";
import { crewNoteField } from "./amend.js";
import { placePicker } from "./place-picker.js";

const NEAR_M = 500;
const NEEDS = [
  ["severe", "Send an ambulance now"],
  ["minor", "Nobody is hurt: only record it"],
];

export function askForPhonedIn(session, openCrashes) {
  const picker = placePicker(session, { remark: (place) => nearby(place, openCrashes()) });
  const vehicle = vehicleField(openCrashes);
  // Pressing again after a lost answer raises no second crash.
  const headers = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const save = async ({ severity, note, occupants }) => {
    const body = {
      ...picker.chosen(),
      vehicle_id: vehicle.chosen(),
      severity,
      note: joined(note.trim(), vehicle.unknown()) || null,
      occupants: occupants ? Number(occupants) : null,
    };
    if (body.note?.length > 200) throw new Error("Note for the crew: it is too long");
    const crash = await ask("POST", "api/v1/alarms", { body, headers }).catch(refusal);
    location.hash = `crash/${crash.crash_id}`;
    return "Crash raised";
  };
  showForm(
    { title: "A crash was phoned in", verb: "Raise the crash", danger: true, save },
    picker.elements,
    crewNoteField(""),
    h(
      "div.pair",
      select("Help", "severity", "severe", NEEDS),
      input("People involved", "occupants", "", { type: "number", min: 0, max: 99 }),
    ),
    vehicle.elements,
  );
}

function refusal(error) {
  if (error.status !== 409) return plainly(error);
  throw new Error("Your earlier press did raise this crash. Go back, and change it on its page");
}

function nearby(place, crashes) {
  const near = crashes.find(({ location }) => location && metresApart(location, place) < NEAR_M);
  if (!near) return null;
  const away = distance(metresApart(near.location, place));
  return `Already open ${away} from here: ${headline(near)}, ${vehicleOf(near)}`;
}

/** A fleet vehicle's contacts are told, so one is only ever chosen by a click. */
function vehicleField(openCrashes) {
  const [found, status] = [h("div.buttons.found"), h("p.quiet", { role: "status" })];
  let chosen = null;

  function choose(vehicle) {
    chosen = vehicle.vehicle_id;
    box.value = joined(vehicleOf(vehicle), vehicle.driver);
    const open = openCrashes().some((crash) => crash.vehicle_id === chosen);
    status.textContent = joined("Its contacts are told", open && "it has an open crash already");
    found.replaceChildren();
  }

  async function oninput() {
    const text = box.value.trim();
    chosen = null;
    status.textContent =
      text && "Unless you choose one of the fleet, this goes in the crew's note.";
    const query = new URLSearchParams({ q: text });
    const { items } = await get(`page/vehicles?${query}`).catch(() => ({ items: [] }));
    if (box.value.trim() !== text) return;
    const offer = (vehicle) =>
      h(
        "button.small",
        { type: "button", onclick: () => choose(vehicle) },
        joined(vehicleOf(vehicle), vehicle.driver),
      );
    found.replaceChildren(...items.slice(0, text ? 5 : 0).map(offer));
  }

  const field = input("Vehicle, if known", "vehicle", "", {
    placeholder: "Plate or driver",
    maxlength: 60,
    oninput,
    onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
  });
  const box = field.querySelector("input");
  return {
    elements: [field, found, status],
    chosen: () => chosen,
    unknown: () => !chosen && box.value.trim() && `Vehicle: ${box.value.trim()}`,
  };
}
