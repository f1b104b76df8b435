// The navigation. Each view covers the live map, which goes on running beneath it.
//
// A view is one line in this table, and its address is `#name`, `#name/part` or `#name?query`.
// `open(element, {part, query, session})` draws it, and gives a function that refreshes it.

import { byId, h } from "./dom.js";
import { openHistory } from "./history.js";
import { repeat } from "./server.js";
import { openAccess } from "./setup/access.js";
import { openChecklist } from "./setup/checklist.js";
import { openContacts } from "./setup/contacts.js";
import { openResponders } from "./setup/responders.js";
import { openRoads } from "./setup/roads.js";
import { openVehicles } from "./setup/vehicles.js";

const VIEWS = {
  history: { label: "History", open: openHistory },
  checklist: { label: "Checklist", open: openChecklist },
  vehicles: { label: "Vehicles", open: openVehicles },
  contacts: { label: "Contacts", open: openContacts },
  responders: { label: "Responders", open: openResponders },
  map: { label: "Map", open: openRoads },
  access: { label: "Access", open: openAccess, forOperators: true },
};
const REFRESH_MS = 2000;

let refreshView = null;

export function startViews(session) {
  const offered = Object.entries(VIEWS).filter(
    ([, view]) => session.operator || !view.forOperators,
  );
  byId("views").append(
    ...[["", { label: "Crashes" }], ...offered].map(([name, { label }]) =>
      h("a", { href: `#${name}` }, label, h("b", { id: `${name || "live"}-badge`, hidden: "" })),
    ),
  );
  const refresh = repeat(REFRESH_MS, async () => refreshView?.());
  const follow = () => {
    followAddress(new Map(offered), session);
    refresh();
  };
  addEventListener("hashchange", follow);
  addEventListener("saved", refresh);
  follow();
}

function followAddress(offered, session) {
  const [, name, part, query] = location.hash.match(/^#?([^/?]*)\/?([^?]*)\??(.*)$/);
  const view = offered.get(name);
  for (const link of byId("views").children) {
    const current = link.getAttribute("href") === `#${view ? name : ""}`;
    link.ariaCurrent = current ? "page" : null;
    if (current) link.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
  byId("dialog").close();
  document.body.classList.toggle("with-view", Boolean(view));
  const element = h("div.view"); // a new one, so that a late answer draws on nothing
  Object.assign(byId("view"), { hidden: !view, scrollTop: 0 }).replaceChildren(element);
  refreshView = view?.open(element, { part, query: new URLSearchParams(query), session });
  if (view) byId("view").focus({ preventScroll: true });
}
