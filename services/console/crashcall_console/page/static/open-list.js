// The list of open crashes, and the news of a new one.

import { ago } from "./clock.js";
import { byId, h, icon, show, showCount, toast } from "./dom.js";
import { play } from "./sound.js";
import { headline, iconOf, joined, placeOf, statusOf } from "./words.js";

let known = null; // crash id → severity, once the first list has come
const unread = new Set();

/** Sounds for crashes that are new, reopened or worse, and gives them, most urgent first. */
export function announce(crashes) {
  const fresh = crashes.filter((crash) => known && known.get(crash.crash_id) !== crash.severity);
  known = new Map(crashes.map((crash) => [crash.crash_id, crash.severity]));
  for (const id of unread) if (!known.has(id)) unread.delete(id);
  for (const crash of fresh) unread.add(crash.crash_id);
  if (fresh.length) {
    play(iconOf(fresh[0]) === "minor" ? "notice" : "emergency");
    toast(`New: ${headline(fresh[0])}, ${fresh[0].plate ?? fresh[0].vehicle_id}`);
  }
  return fresh;
}

export function showOpen({ crashes, open }, selected) {
  unread.delete(selected);
  showCount("open-count", open);
  const news = unread.size ? `${unread.size} NEW · ` : "";
  document.title = `${news}${open ? `${open} open · ` : ""}Crashcall`;
  show(byId("open"), [crashes, open, selected, [...unread]], () => [
    !open && h("p.empty", h("strong", "No open crashes"), "A new one appears here, with a sound."),
    h("ol.cards", crashes.map((crash) => card(crash, selected, ago(crash.time)))),
    open > crashes.length && h("p.empty", `And ${open - crashes.length} less urgent: see History.`),
  ]);
}

export function card(crash, selected, when) {
  const id = crash.crash_id;
  const link = { href: `#crash/${id}`, "data-key": id, "aria-current": id === selected };
  return h("li", h(`a.card.${iconOf(crash)}`, link,
    icon(iconOf(crash)),
    h("strong", headline(crash), unread.has(id) && h("span.new", "NEW")),
    h("span.when", when),
    h("span.line", joined(crash.plate ?? crash.vehicle_id, crash.driver)),
    h("span.line.quiet", placeOf(crash)),
    statusOf(crash),
  ));
}
