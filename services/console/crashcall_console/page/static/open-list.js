// The list of open crashes, and the news of a new one.

import { ago } from "./clock.js";
import { byId, h, icon, show, showCount } from "./dom.js";
import { play } from "./sound.js";
import { headline, iconOf, joined, placeOf, statusOf, vehicleOf } from "./words.js";

const REMIND_MS = 30000; // until someone opens it, or says that they have seen it

let known = null; // crash id → severity, once the first list has come
let unread = new Map(); // crash id → when it had last been seen, as it became news
let soundedAt = 0;

const isEmergency = (crash) => iconOf(crash) !== "minor";
const isNoticed = (crash) =>
  crash.acknowledged_by || ![null, unread.get(crash.crash_id)].includes(crash.seen_at);

/** Sounds for crashes that are new, reopened or worse, and gives them, most urgent first. */
export function announce(crashes) {
  const fresh = crashes.filter((crash) => known && known.get(crash.crash_id) !== crash.severity);
  known = new Map(crashes.map((crash) => [crash.crash_id, crash.severity]));
  const waiting = crashes.filter((crash) => unread.has(crash.crash_id) && !isNoticed(crash));
  unread = new Map([...waiting, ...fresh].map((crash) => [crash.crash_id, crash.seen_at]));
  const overlooked = waiting.some(isEmergency) && Date.now() - soundedAt > REMIND_MS;
  if (fresh.length || overlooked) {
    play(overlooked || fresh.some(isEmergency) ? "emergency" : "notice");
    soundedAt = Date.now();
  }
  return fresh;
}

/** Over the map, since the list may be out of sight. */
function showNews(crashes) {
  const [first, ...others] = crashes.filter((crash) => unread.has(crash.crash_id));
  const text = first && `New: ${headline(first)}, ${vehicleOf(first)}`;
  show(
    byId("news"),
    [first?.crash_id, text, others.length],
    () =>
      first &&
      h(
        "a",
        { href: `#crash/${first.crash_id}`, "data-key": "news" },
        icon(iconOf(first)),
        text,
        others.length > 0 && `, and ${others.length} more`,
      ),
  );
}

export function showOpen({ crashes, open }, selected) {
  unread.delete(selected);
  showNews(crashes);
  showCount("open-count", open);
  const news = unread.size ? `${unread.size} NEW · ` : "";
  document.title = `${news}${open ? `${open} open · ` : ""}Crashcall`;
  show(byId("open"), [crashes, open, selected, [...unread]], () => [
    !open && h("p.empty", h("strong", "No open crashes"), "A new one appears here, with a sound."),
    h(
      "ol.cards",
      crashes.map((crash) => card(crash, selected, ago(crash.time))),
    ),
    open > crashes.length && h("p.empty", `And ${open - crashes.length} less urgent: see History.`),
  ]);
}

export function card(crash, selected, when) {
  const id = crash.crash_id;
  const link = { href: `#crash/${id}`, "data-key": id, "aria-current": id === selected };
  return h(
    "li",
    h(
      `a.card.${iconOf(crash)}`,
      link,
      icon(iconOf(crash)),
      h("strong", headline(crash), unread.has(id) && h("span.new", "NEW")),
      h("span.when", when),
      h("span.line", joined(vehicleOf(crash), crash.driver, crash.note)),
      h("span.line.quiet", placeOf(crash)),
      statusOf(crash),
    ),
  );
}
