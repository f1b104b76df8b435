// How each vehicle's unit is doing, as the map last heard.

import { isTroubled } from "../fleet.js";
import { h } from "../dom.js";
import { describeUnit } from "../words.js";

const UNHEARD = { state: "unheard", faults: [], seen_s: null, lat: null };

let units = [];
let byId = null;

export function setUnits(latest) {
  [units, byId] = [latest, null];
}

export const unitOf = (id) => (byId ??= new Map(units.map((u) => [u.id, u]))).get(id) ?? UNHEARD;

export function unitState(unit) {
  const tone = unit.state === "unheard" ? "urgent" : isTroubled(unit) ? "waiting" : "taken";
  return h(`span.status.${tone}`, describeUnit(unit));
}
