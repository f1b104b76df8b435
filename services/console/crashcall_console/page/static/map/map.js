// The map, and the crashes on it. It moves by itself only to show a crash.

import { byId, h, icon } from "../dom.js";
import { headline, iconOf, vehicleOf } from "../words.js";
import { addBackground } from "./roads.js";
import { addSymbols, responderSymbol, unitSymbol } from "./symbols.js";

const map = L.map("map", {
  center: [30, 0],
  zoom: 2,
  minZoom: 2,
  maxZoom: 19,
  zoomSnap: 0.25,
  zoomAnimation: false, // the canvases are painted afresh, not stretched
});
const selection = L.layerGroup().addTo(map);
const markers = new Map(); // crash id → marker
let setSymbols;
let symbols = [];
let crashedIds = new Set(); // of vehicles for which a crash's marker stands
let roadCorners = [];
let placed = false; // whether the map has left its first view of the whole world
let framedId = null;
let drawnRevision = null;
let awaitedId = null;

export async function startMap(session) {
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false, position: "topleft" }).addTo(map);
  new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
  byId("fit").addEventListener("click", showAll);
  setSymbols = await addSymbols(map);
  addBackground(map, session, (corners) => {
    roadCorners = corners ?? [];
    byId("no-roads").hidden = Boolean(corners || session.tile_url);
    if (!placed) showAll();
  });
}

function frame(points) {
  if (!points.length) return;
  placed = true;
  map
    .invalidateSize()
    .fitBounds(points, { padding: map.getSize().multiplyBy(0.16), maxZoom: 16, animate: false });
}

function showAll() {
  const points = symbols.map(({ lat, lon }) => [lat, lon]);
  const selected = selection.getLayers().filter((layer) => layer instanceof L.Marker);
  for (const marker of [...markers.values(), ...selected]) points.push(marker.getLatLng());
  frame(points.length ? points : roadCorners);
}

export function drawFleet(units, responders) {
  const first = !symbols.length;
  const drawn = units.filter((unit) => unit.lat !== null && !crashedIds.has(unit.id));
  const ambulancesLast = responders.sort(
    (a, b) => (a.kind === "ambulance") - (b.kind === "ambulance"),
  );
  symbols = [...drawn.map(unitSymbol), ...ambulancesLast.map(responderSymbol)];
  setSymbols(symbols);
  if (first && symbols.length && !framedId) showAll();
}

/** Of every vehicle and responder that has a position, or null. */
export const cornersOfFleet = () =>
  symbols.length ? L.latLngBounds(symbols.map(({ lat, lon }) => [lat, lon])) : null;

export function goToUnit(unit) {
  frame([[unit.lat, unit.lon]]);
  map.openPopup(unitSymbol(unit).describe(), [unit.lat, unit.lon]);
}

function markerOf(crash, selected) {
  const waiting = !["acknowledged", "closed", "cancelled"].includes(crash.status);
  const className = ["crash-marker", waiting && iconOf(crash), selected && "selected"]
    .filter(Boolean)
    .join(" ");
  const html = h("span", icon(iconOf(crash)), crash.status === "acknowledged" && h("b", "✓"));
  return L.marker(crash.location, {
    icon: L.divIcon({ className, html, iconSize: [36, 36] }),
    title: `${headline(crash)}, ${vehicleOf(crash)}`,
    keyboard: false, // the list holds the same crashes
    zIndexOffset: selected ? 1000 : 0,
  }).on("click", () => (location.hash = `crash/${crash.crash_id}`));
}

/** All but the selected one, which `drawSelected` draws. */
export function drawOpenCrashes(crashes, selectedId) {
  const wanted = new Map(
    crashes.filter((c) => c.location && c.crash_id !== selectedId).map((c) => [c.crash_id, c]),
  );
  crashedIds = new Set(
    crashes.filter((c) => c.location && iconOf(c) !== "minor").map((c) => c.vehicle_id),
  );
  for (const [id, marker] of markers) {
    if (wanted.get(id)?.revision === marker.revision) continue;
    marker.remove();
    markers.delete(id);
  }
  for (const [id, crash] of wanted) {
    if (!markers.has(id))
      markers.set(id, Object.assign(markerOf(crash).addTo(map), { revision: crash.revision }));
  }
  if (!placed) showAll();
  revealCrash(selectedId ? null : awaitedId);
}

/** Brings a new crash into view, as soon as it has a position. */
export function revealCrash(id) {
  const position = markers.get(id)?.getLatLng();
  awaitedId = position ? null : id;
  if (position && !map.getBounds().contains(position)) frame([position]);
}

export function drawSelected(crash) {
  if (crash?.revision === drawnRevision) return;
  drawnRevision = crash?.revision;
  selection.clearLayers();
  if (!crash?.location) return void (framedId = null);
  const { location, responders } = crash;
  const route = routeOf(crash);
  const line = (points, className) =>
    L.polyline(points, { className, interactive: false }).addTo(selection);
  line(crash.track, "track");
  line(route, "route-edge");
  line(route, route.length > 2 ? "route" : "route straight");
  if (location.accuracy_m) {
    L.circle(location, {
      radius: location.accuracy_m,
      className: "accuracy",
      interactive: false,
    }).addTo(selection);
  }
  markerOf(crash, true).addTo(selection);
  const shown = `${crash.crash_id} ${location.given_at}`; // a corrected place is shown afresh
  if (framedId !== shown) frame([location, ...route]);
  framedId = shown;
}

/** Until a crew that is not the fastest has its own route, the line to it is straight. */
function routeOf({
  location,
  responders,
  route,
  assigned_route,
  assigned_responder_id: assignedId,
}) {
  if (assigned_route.length > 1) return assigned_route;
  const crew = assignedId
    ? responders.find(({ responder_id }) => responder_id === assignedId)
    : responders[0];
  if (!crew) return [];
  return crew === responders[0] && route.length > 1 ? route : [crew, location];
}
