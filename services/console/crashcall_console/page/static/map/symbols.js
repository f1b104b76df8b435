// Vehicles and responders.

import { h } from "../dom.js";
import { capital, describeUnit, joined, nameOf } from "../words.js";
import { addCanvas, colour, labeller } from "./canvas.js";

const ICONS = ["vehicle", "parked", "offline", "ambulance", "busy", "station", "hospital"];
const SIZE_PX = 24;
const LABELLED_UP_TO = 40;
const CROWD = 400; // symbols in view
const CELL_PX = 9;
const STATES = { free: "free", busy: "busy", stale: "position out of date" };

export const unitSymbol = (unit) => ({
  lat: unit.lat,
  lon: unit.lon,
  icon: unit.state !== "online" ? "offline" : unit.heading_deg === null ? "parked" : "vehicle",
  heading_deg: unit.state === "online" && unit.heading_deg,
  label: unit.plate ?? unit.id,
  describe: () =>
    popup(
      h("a", { href: `#vehicles/${unit.id}` }, joined(unit.id, unit.plate)),
      joined(describeUnit(unit), unit.speed_kmh !== null && `${Math.round(unit.speed_kmh)} km/h`),
    ),
});

export const responderSymbol = (responder) => ({
  lat: responder.lat,
  lon: responder.lon,
  icon: responder.kind === "ambulance" && responder.state !== "free" ? "busy" : responder.kind,
  label: nameOf(responder),
  describe: () =>
    popup(
      nameOf(responder),
      joined(
        capital(responder.kind),
        responder.kind === "ambulance" && STATES[responder.state],
        responder.phone,
      ),
    ),
});

const popup = (title, text) => h("div", h("strong", title), h("div", text));

/** Gives the function that sets the symbols. Later ones are drawn over earlier ones. */
export async function addSymbols(map) {
  const sprites = Object.fromEntries(await Promise.all(ICONS.map(sprite)));
  let symbols = [];
  const repaint = addCanvas(map, "symbols", 450, (context, view) =>
    draw(context, view, symbols, sprites),
  );
  map.on("click", ({ layerPoint }) => {
    const hit = symbols.findLast(
      ({ lat, lon }) => map.latLngToLayerPoint([lat, lon]).distanceTo(layerPoint) < SIZE_PX / 2,
    );
    if (hit) map.openPopup(hit.describe(), [hit.lat, hit.lon]);
  });
  return (latest) => {
    symbols = latest;
    repaint();
  };
}

async function sprite(name) {
  const image = Object.assign(new Image(), { src: `static/icons/${name}.svg` });
  const canvas = h("canvas", { width: SIZE_PX * 2, height: SIZE_PX * 2 });
  await new Promise((resolve) => (image.onload = image.onerror = resolve));
  if (image.naturalWidth)
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return [name, canvas];
}

function draw(context, view, symbols, sprites) {
  const inView = symbols
    .map((symbol) => ({ symbol, point: view.at(symbol.lat, symbol.lon) }))
    .filter(({ point }) => view.whole.contains(point));
  if (inView.length > CROWD) return drawCrowd(context, inView, sprites);
  for (const { symbol, point } of inView) {
    context.save();
    context.translate(point.x, point.y);
    if (symbol.heading_deg) context.rotate((symbol.heading_deg * Math.PI) / 180);
    context.drawImage(sprites[symbol.icon], -SIZE_PX / 2, -SIZE_PX / 2, SIZE_PX, SIZE_PX);
    context.restore();
  }
  if (inView.length > LABELLED_UP_TO) return;
  const covered = inView.map(({ point }) =>
    L.bounds(point.subtract([11, 11]), point.add([11, 11])),
  );
  const label = labeller(context, colour("ink"), covered);
  for (const { symbol, point } of inView.reverse()) {
    [20, -20].some((below) => label(symbol.label, point.add([0, below]), "600 12px"));
  }
}

/** Small, with no headings, and one of a kind in each cell: the rest would be hidden beneath it. */
function drawCrowd(context, inView, sprites) {
  const drawn = Object.fromEntries(ICONS.map((name) => [name, new Set()]));
  for (const {
    symbol,
    point: { x, y },
  } of inView) {
    const name = symbol.icon === "vehicle" ? "parked" : symbol.icon;
    const cell = Math.floor(x / CELL_PX) * 4096 + Math.floor(y / CELL_PX);
    if (drawn[name].has(cell)) continue;
    drawn[name].add(cell);
    context.drawImage(
      sprites[name],
      Math.round(x) - CELL_PX,
      Math.round(y) - CELL_PX,
      2 * CELL_PX,
      2 * CELL_PX,
    );
  }
}
