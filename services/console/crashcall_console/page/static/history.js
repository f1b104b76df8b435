// Every stored crash, newest first, a page at a time.

import { ago } from "./clock.js";
import { byId, h, show } from "./dom.js";
import { card } from "./open-list.js";
import { get } from "./server.js";

const PAGE = 30;
const cursors = []; // that lead to the page shown

export async function showHistory(selected) {
  const query = new URLSearchParams({ limit: PAGE });
  if (cursors.length) query.set("cursor", cursors.at(-1));
  const { items, next_cursor } = await get(`api/v1/crashes?${query}`);
  const turn = (label, move) => {
    const onclick = async () => {
      move();
      await showHistory(selected);
      byId("history").scrollTo(0, 0);
    };
    return h("button", { onclick, "data-key": label }, label);
  };
  show(byId("past"), [items, next_cursor, selected], () => [
    !items.length && h("p.empty", "No crashes are stored."),
    h(
      "ol.cards",
      items.map((crash) => card(crash, selected, ago(crash.time))),
    ),
    h(
      "div.buttons",
      cursors.length > 0 && turn("Newer", () => cursors.pop()),
      next_cursor && turn("Older", () => cursors.push(next_cursor)),
    ),
  ]);
}
