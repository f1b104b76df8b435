// The demo's crash button.

import { toast } from "./dom.js";
import { ask } from "./server.js";

const crashed = new Set();

export async function crashOne(units, openCrashes) {
  const taken = new Set(openCrashes.map((crash) => crash.vehicle_id));
  const free = units.filter((unit) => unit.state === "online" && !taken.has(unit.id));
  const unit = free.find(({ id }) => !crashed.has(id)) ?? free[0];
  if (!unit) return toast("No vehicle is left to crash: close a crash first.", true);
  try {
    await ask("POST", `page/demo/crash/${unit.id}`);
    crashed.add(unit.id);
    toast(`${unit.plate ?? unit.id} is about to crash…`);
  } catch (error) {
    toast(`That did not work: ${error.message}`, true);
  }
}
