// What outlives a reload. It is kept by vehicle, so that a new link takes over what an old one left.

export const vehicleId = decodeURIComponent(location.pathname.split("/").at(-2));

export function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(`crashcall/${vehicleId}/${name}`));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(`crashcall/${vehicleId}/${name}`, JSON.stringify(value));
  } catch {
    // Storage is full or forbidden. The page still has it for as long as it is open.
  }
}
