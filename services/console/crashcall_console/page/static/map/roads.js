// The background: tiles if a source is set, and beneath them the imported roads.

import { h } from "../dom.js";
import { get, repeat } from "../server.js";
import { addCanvas, colour, labeller } from "./canvas.js";

// Lesser roads first, so that greater ones are drawn over them. In pixels, at zoom 15.
const WIDTHS = {
  ferry: 1,
  track: 1.5,
  service: 2,
  residential: 4,
  unclassified: 4,
  tertiary: 5.5,
  secondary: 6.5,
  primary: 7.5,
  trunk: 8.5,
  motorway: 9,
};
const MAIN_FROM = WIDTHS.secondary;
const CASED_FROM_ZOOM = 13;
const REFRESH_MS = 30000; // roads may be imported while the page is open
const NOWHERE = "south=0&west=0&north=0&east=0"; // beneath tiles, only the bounds are of use
const CREDIT = "© OpenStreetMap contributors";

/** Tells `onRoads` the corners of all the roads, or null. Gives the function that asks again. */
export function addBackground(map, { tile_url, tile_attribution }, onRoads) {
  let drawing = { roads: [], places: [] };
  let wanted = !tile_url;
  const repaint = addCanvas(map, "roads", 150, (context, view) => draw(context, view, drawing));

  const refresh = repeat(REFRESH_MS, async () => {
    drawing = await get(`page/roads?${wanted ? boxAround(map) : NOWHERE}`);
    map.attributionControl.removeAttribution(CREDIT);
    if (drawing.bounds && wanted) map.attributionControl.addAttribution(CREDIT);
    onRoads(drawing.bounds && cornersOf(drawing.bounds));
    repaint();
  });
  map.on("moveend", () => wanted && refresh());
  addEventListener("saved", refresh);

  if (!tile_url) return refresh;
  const attribution = h("span", tile_attribution).innerHTML; // Leaflet takes it as markup
  L.tileLayer(tile_url, { attribution, maxZoom: 19 })
    .addTo(map)
    .once("tileerror", () => {
      wanted = true;
      refresh();
    });
  return refresh;
}

const cornersOf = ({ south, west, north, east }) => [
  [south, west],
  [north, east],
];

function boxAround(map) {
  const box = map.getBounds().pad(0.3);
  const within = (value, limit) => Math.max(-limit, Math.min(limit, value));
  return new URLSearchParams({
    south: within(box.getSouth(), 90),
    north: within(box.getNorth(), 90),
    west: within(box.getWest(), 180),
    east: within(box.getEast(), 180),
  });
}

function draw(context, view, { roads, places }) {
  const lines = roads.map((road) => ({ ...road, points: road.points.map((p) => view.at(...p)) }));
  const scale = Math.min(2.4, Math.max(0.2, 1.5 ** (view.zoom - 15)));
  const layers = Object.entries(WIDTHS).map(([kind, width]) => ({
    path: pathOf(lines.filter((line) => line.kind === kind)),
    width: width * scale,
    ink: width >= MAIN_FROM ? "main-road" : "road",
  }));
  if (view.zoom < CASED_FROM_ZOOM) {
    for (const { path, width, ink } of layers) stroke(context, path, width, `${ink}-far`);
  } else {
    for (const { path, width, ink } of layers) stroke(context, path, width + 1.5, `${ink}-edge`);
    for (const { path, width, ink } of layers) stroke(context, path, width, ink);
  }

  const label = labeller(context, colour("map-ink"));
  for (const { name, lat, lon } of places.slice(0, 60)) label(name, view.at(lat, lon), "13px");
  if (view.zoom >= 14) nameRoads(lines, view, label);
}

function pathOf(lines) {
  const path = new Path2D();
  for (const { points } of lines)
    points.forEach(({ x, y }, n) => (n ? path.lineTo(x, y) : path.moveTo(x, y)));
  return path;
}

function stroke(context, path, lineWidth, ink) {
  Object.assign(context, { lineWidth, strokeStyle: colour(ink) }).stroke(path);
}

/** Each name once, along the longest piece of its road that is in view. */
function nameRoads(lines, view, label) {
  const pieces = lines
    .filter(({ name }) => name)
    .flatMap(({ name, points }) => points.slice(1).map((to, n) => ({ name, from: points[n], to })))
    .map((piece) => ({
      ...piece,
      middle: piece.from.add(piece.to).divideBy(2),
      length: piece.from.distanceTo(piece.to),
    }))
    .filter(({ middle, length }) => length > 8 && view.inner.contains(middle))
    .sort((a, b) => b.length - a.length);
  const named = new Set();
  for (const { name, from, to, middle } of pieces.slice(0, 2000)) {
    const angle = Math.atan((to.y - from.y) / (to.x - from.x));
    if (!named.has(name) && label(name, middle, "11px", angle)) named.add(name);
  }
}
