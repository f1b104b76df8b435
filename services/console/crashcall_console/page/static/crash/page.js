// A crash's page.

import { ago, dateAndTime } from "../clock.js";
import { byId, h, icon, show } from "../dom.js";
import { drawSelected } from "../map/map.js";
import { get, repeat } from "../server.js";
import { button } from "../setup/form.js";
import { headline, iconOf, isEnded, statusOf } from "../words.js";
import { askForCrewNote, askForPlace, deskNoteForm } from "./amend.js";
import { buttons } from "./buttons.js";
import { facts } from "./facts.js";
import { plots } from "./plots.js";
import { downloads, timeline } from "./timeline.js";

const PARTS = ["crash-head", "crash-facts", "crash-note", "crash-plots", "crash-timeline"];
let openId = null;
let plotted = null;

/** Gives the function that refreshes it at once. */
export function startCrashPage(session) {
  const refreshNow = repeat(1000, () => refresh(session));
  addEventListener("saved", refreshNow);
  return refreshNow;
}

export function openCrash(id) {
  const closedId = openId;
  [openId, plotted] = [id, null];
  for (const part of PARTS) show(byId(part), null, () => []);
  byId("crash").hidden = !id;
  document.body.classList.toggle("with-crash", Boolean(id));
  drawSelected(null);
  if (id) byId("crash").focus({ preventScroll: true });
  else document.querySelector(`.card[data-key="${closedId}"]`)?.focus();
}

async function refresh(session) {
  const id = openId;
  if (!id) return;
  const view = await get(`page/crashes/${id}`).catch((error) => {
    if (![404, 422].includes(error.status)) throw error;
  });
  if (id !== openId) return;
  if (!view) return showMissing();
  const { crash, timeline: record, frames } = view;
  const held =
    record.entries.findLast(({ kind }) => ["held", "confirmed"].includes(kind))?.kind === "held";
  show(byId("crash-head"), [crash, view.vehicle, view.crews, held], () =>
    head(view, held, session),
  );
  show(byId("crash-facts"), { ...view, timeline: null, frames: null }, () =>
    facts(view, session.operator && !isEnded(crash) ? editButtons(view, session) : {}),
  );
  show(byId("crash-note"), id, () => session.operator && deskNoteForm(id));
  show(byId("crash-timeline"), [record, crash.time, frames > 0], () => [
    timeline(crash, record, session),
    downloads(id, frames > 0),
  ]);
  drawSelected(crash);
  await refreshPlots(id, `${frames} ${crash.unit_time}`);
}

function editButtons(view, session) {
  const place = view.crash.location ? "Correct the place…" : "Set the place…";
  return {
    place: button("button.small.edit", place, () => askForPlace(view, session)),
    note: button("button.small.edit", "Tell the crew…", () => askForCrewNote(view)),
  };
}

async function refreshPlots(id, evidence) {
  if (plotted === evidence) return;
  const lines = await get(`page/crashes/${id}/plots`);
  if (id !== openId) return;
  plotted = evidence;
  show(byId("crash-plots"), lines, plots);
}

const backLink = () =>
  h("a.back", { href: "#", "aria-label": "Back to the list", "data-key": "back" }, "✕");

function head(view, held, session) {
  const { crash } = view;
  return [
    h(
      "div.title",
      icon(iconOf(crash)),
      h(
        "div",
        h("h2", headline(crash)),
        h("p.quiet", dateAndTime(crash.time), " · ", ago(crash.time)),
      ),
      backLink(),
    ),
    statusOf(crash, view.crews[crash.assigned_responder_id]?.name),
    held && h("p.bad", "Nobody is paged, because this unit keeps reporting crashes."),
    session.operator && buttons(view, held),
  ];
}

function showMissing() {
  for (const part of PARTS.slice(1)) show(byId(part), null, () => []);
  show(byId("crash-head"), "missing", () =>
    h(
      "div.title",
      h("div", h("h2", "No such crash"), h("p.quiet", "It may have been erased.")),
      backLink(),
    ),
  );
  drawSelected(null);
}
