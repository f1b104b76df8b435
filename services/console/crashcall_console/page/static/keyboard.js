// Shortcuts. They only move about: no single key acts on a crash.

import { byId } from "./dom.js";

const STEPS = { j: 1, k: -1 };

export function listenForKeys(openIds, selected) {
  addEventListener("keydown", (event) => {
    const typing = event.target.matches("input, select, textarea") || byId("dialog").open;
    if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") return escape();
    const step = byId("shortcuts").checked && STEPS[event.key.toLowerCase()];
    const next = step && openIds()[Math.max(0, openIds().indexOf(selected()) + step)];
    if (next) location.hash = `crash/${next}`;
  });
}

function escape() {
  const menu = byId("menu").parentElement;
  if (menu.open) menu.open = false;
  else location.hash = "";
}
