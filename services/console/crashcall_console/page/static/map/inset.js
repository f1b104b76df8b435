// A second, small map: for placing a responder, and for looking at the roads that are loaded.

import { h, icon } from "../dom.js";
import { addBackground } from "./roads.js";

let inset = null;

/** There is one, which moves to wherever it is shown. `start` gives its first view. */
export function insetMap(session, { start, onRoads = () => {}, onClick = () => {} }) {
  inset ??= create(session);
  Object.assign(inset, { start, onRoads, onClick, framed: false });
  inset.marker.remove();
  inset.refresh();
  return inset.element;
}

export function markOnInset(position, kind) {
  const { map, marker } = inset;
  if (!position) return void marker.remove();
  marker.setIcon(L.divIcon({ className: "crash-marker", html: icon(kind), iconSize: [32, 32] }));
  marker.setLatLng(position).addTo(map);
  if (map.getSize().x && !map.getBounds().contains(position))
    map.panTo(position, { animate: false });
}

export const zoomInsetTo = (position) => inset.map.setView(position, 15, { animate: false });

function create(session) {
  const element = h("div.map.inset", { role: "application", "aria-label": "Small map" });
  const map = L.map(element, {
    center: [30, 0],
    zoom: 1,
    maxZoom: 19,
    zoomSnap: 0.25,
    zoomAnimation: false,
  });
  map.attributionControl.setPrefix("Leaflet");
  map.on("click", ({ latlng }) => inset.onClick(latlng.wrap()));
  new ResizeObserver(() => element.clientWidth && map.invalidateSize()).observe(element);
  addEventListener("saved", () => (inset.framed = false)); // there may be another map
  const refresh = addBackground(map, session, (corners) => {
    inset.onRoads(corners);
    const wanted = !inset.framed && element.clientWidth && inset.start(corners);
    if (!wanted) return;
    inset.framed = true;
    map.invalidateSize().fitBounds(wanted, { maxZoom: 15, animate: false });
  });
  return {
    element,
    map,
    refresh,
    marker: L.marker([0, 0], { interactive: false, keyboard: false }),
  };
}
