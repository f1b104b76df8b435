// What stands between this installation and a real alert.

import { byId, h, show, showCount } from "../dom.js";
import { get } from "../server.js";
import { heading } from "./list.js";

const MARKS = { blocking: ["✕", "Must be mended"], warning: ["!", "Warning"], ok: ["✓", "Done"] };
const GO = { contacts: "Contacts", vehicles: "Vehicles", responders: "Responders", map: "Map" };

/** Also sets the count in the navigation, which is red while a crash could go unheard. */
export async function readChecklist() {
  const items = await get("page/checklist");
  const having = (wanted) => items.filter(({ state }) => state === wanted);
  const [blocking, warning, ok] = Object.keys(MARKS).map(having);
  showCount("checklist-badge", blocking.length || warning.length);
  byId("checklist-badge").classList.toggle("mild", !blocking.length);
  return { blocking, warning, ok };
}

export function openChecklist(element) {
  const body = h("div");
  element.append(
    heading("Checklist", "What stands between this installation and a real alert."),
    body,
  );
  return async () =>
    show(body, await readChecklist(), ({ blocking, warning, ok }) => [
      verdict(blocking, warning),
      h("ol.checks", [...blocking, ...warning, ...ok].map(row)),
    ]);
}

function verdict(blocking, warning) {
  if (blocking.length)
    return h("p.verdict.status.urgent", "A crash could go unheard. Start at the top.");
  if (warning.length)
    return h("p.verdict.status.waiting", "A crash would be heard, but see the warnings.");
  return h("p.verdict.status.taken", "Nothing is missing.");
}

function row({ name, state, text, mend, page, on_server }) {
  const [mark, meaning] = MARKS[state];
  return h(
    `li.${state}`,
    h("span.mark", { role: "img", "aria-label": meaning }, mark),
    h(
      "div",
      h(state === "ok" ? "p" : "strong", text),
      mend && h("p", mend),
      on_server &&
        h(
          "details.quiet",
          h("summary", { "data-key": `${name} server` }, "For whoever runs the server"),
          on_server,
        ),
    ),
    page && h("a.button", { href: `#${page}`, "data-key": name }, goTo(page)),
  );
}

function goTo(page) {
  const [, view, part] = page.match(/^(\w+)\/?([^?]*)/);
  if (page === "contacts/desk") return "Add the desk";
  return part ? `Open ${part}` : `Go to ${GO[view]}`;
}
