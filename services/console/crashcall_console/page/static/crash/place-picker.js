// Choosing a place: by its name, by a click on the map, or from a pasted position.

import { driveTime } from "../clock.js";
import { h } from "../dom.js";
import { insetMap, markOnInset, zoomInsetTo } from "../map/inset.js";
import { cornersOfFleet } from "../map/map.js";
import { get } from "../server.js";
import { button, input } from "../setup/form.js";
import { coordinates, joined, nameOf } from "../words.js";
import { readPosition } from "./positions.js";

const ROUGH_M = 1000; // a road or a town, with no word of where in it
const FAR_S = 3600;
const TYPING_MS = 250;

/** `remark` may add a line about the place. `chosen()` gives it, or refuses. */
export function placePicker(session, { from, remark }) {
  const [found, status] = [h("div.buttons.found"), h("div.picked", { role: "status" })];
  let [place, timer] = [null, null];

  function choose(position) {
    place = position;
    markOnInset(place, "severe");
    const form = status.closest("form"); // a refusal for want of a place no longer holds
    form.querySelector(".refusal").textContent = "";
    form.elements.where.ariaInvalid = null;
    status.replaceChildren(...(place ? describe(place, remark) : []));
  }

  function goTo(position) {
    zoomInsetTo(position);
    choose(position);
  }

  async function offer(box) {
    const text = box.value;
    const answer = await get(`page/places?${new URLSearchParams({ q: text })}`).catch(() => null);
    if (box.value !== text) return;
    const offers = (answer?.places ?? []).map(({ name, lat, lon }) =>
      button("button.small", name, () => goTo({ lat, lon, accuracy_m: ROUGH_M })),
    );
    const none = answer ? "Not found on the map." : "Names cannot be looked up now.";
    found.replaceChildren(...(offers.length ? offers : [h("span.quiet", none)]));
  }

  function oninput({ target }) {
    const position = readPosition(target.value);
    clearTimeout(timer);
    found.replaceChildren();
    if (position) return goTo(position);
    choose(null);
    if (target.value.trim()) timer = setTimeout(offer, TYPING_MS, target);
  }

  const onkeydown = (event) => event.key === "Enter" && event.preventDefault(); // it sends nobody
  const hint = "Type a road or a town, paste a position or a map link, or click the map.";
  const map = insetMap(session, {
    start: (roads) => (from ? [from] : (roads ?? cornersOfFleet())),
    onClick: ({ lat, lng }) => choose({ lat, lon: lng }),
  });
  return {
    elements: [input("Where", "where", "", { hint, oninput, onkeydown }), found, map, status],
    chosen() {
      if (!place) throw new Error("Where: choose the place on the map first");
      return place;
    },
  };
}

/** The drive shows up a mistyped position before anyone is sent there. */
function describe(place, remark) {
  const line = h("p", h("strong", coordinates(place)));
  get(`api/v1/nearest/ambulance?lat=${place.lat}&lon=${place.lon}`).then(({ items: [crew] }) => {
    const words = crew ? `${nameOf(crew)} is ${driveTime(crew.eta_s)} away` : "no crew is free";
    line.append(h(!crew || crew.eta_s > FAR_S ? "span.bad" : "span", ` · ${words}`));
  }, console.warn);
  const rough = place.accuracy_m && "This is rough: click the map if you know the spot.";
  return [line, h("p.quiet", joined(rough, remark(place)))];
}
