// Adding, editing and removing a vehicle.

import { h } from "../dom.js";
import { ask } from "../server.js";
import { capital } from "../words.js";
import { button, changed, input, select, showForm, tick } from "./form.js";

const TYPES = ["car", "van", "truck", "bus", "motorcycle"].map((type) => [type, capital(type)]);
const AXES = ["+x", "-x", "+y", "-y", "+z", "-z"].map((axis) => [axis, axis]);
const UNITS = [
  ["fixed", "Fixed to the vehicle"],
  ["phone", "A phone, which may be loose"],
];

export function editVehicle(vehicle, isNew) {
  const before = { ...vehicle, algorithms: vehicle.algorithms?.join(" ") };
  const add = async (body) => {
    const { vehicle_id } = await ask("POST", "page/vehicles", { body });
    location.hash = `vehicles/${vehicle_id}`;
    return "Vehicle added";
  };
  const edit = async (values) => {
    await ask("PATCH", `page/vehicles/${vehicle.vehicle_id}`, { body: changed(values, before) });
    return "Vehicle saved";
  };
  showForm(
    {
      title: isNew ? "Add a vehicle" : `Edit ${vehicle.vehicle_id}`,
      extra: !isNew && button("button.remove", "Remove", () => removeVehicle(vehicle)),
      save: isNew ? add : edit,
    },
    isNew &&
      input("Vehicle number", "vehicle_id", vehicle.vehicle_id, {
        required: "",
        placeholder: "van-12",
        hint: "Your own name for it, with no spaces. It cannot be changed later.",
      }),
    h(
      "div.pair",
      input("Plate", "plate", vehicle.plate),
      select("Type", "type", vehicle.type, TYPES),
    ),
    input("Driver", "driver", vehicle.driver),
    h(
      "details",
      h("summary", "More"),
      input("VIN", "vin", vehicle.vin),
      input("Speed limit, in km/h", "speed_limit_kmh", vehicle.speed_limit_kmh, {
        inputmode: "decimal",
        hint: "The driver is warned above it.",
      }),
      select("Kind of unit", "unit", vehicle.unit, UNITS),
      select("Unit's forward axis", "forward", vehicle.forward, [["", "Learn it"], ...AXES]),
      input("Extra methods", "algorithms", before.algorithms, {
        hint: "Published ways of detecting a crash, to run beside Crashcall's own.",
      }),
    ),
  );
}

export function removeVehicle({ vehicle_id: id }) {
  const save = async ({ erase }) => {
    await ask("DELETE", `page/vehicles/${id}?erase=${Boolean(erase)}`);
    location.hash = "vehicles";
    return "Vehicle removed";
  };
  showForm(
    { title: `Remove ${id}?`, verb: "Remove", danger: true, save },
    h("p", "Its own contacts go with it, and its phones and trackers are disconnected."),
    tick("Also erase its crashes, for good", "erase"),
  );
}
