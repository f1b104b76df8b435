// One crash on paper, for an insurer.

import { dateAndTime, now, secondsUntil, stopwatch, timeOfDay } from "../clock.js";
import { h, show } from "../dom.js";
import { find } from "../server.js";
import { button } from "../setup/form.js";
import { capital, headline, isEnded, joined } from "../words.js";
import { figures, row, vehicle, where, why } from "./facts.js";
import { plots } from "./plots.js";
import { timeline } from "./timeline.js";

const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** Gives the function that refreshes it. */
export function openReport(element, id) {
  const paper = h("article.report", { "aria-label": "Report" });
  element.append(
    h(
      "header.unprinted",
      h("a.up", { href: "#history" }, "‹ History"),
      h(
        "div.buttons",
        h("a.button", { href: `#crash/${id}` }, "Open on the map"),
        button("button.primary", "Print or save as PDF", () => print()),
      ),
    ),
    paper,
  );
  let plotted = {};
  return async () => {
    const view = await find(`page/crashes/${id}`);
    if (!view)
      return show(paper, null, () => h("p.empty", "No such crash. It may have been erased."));
    if (plotted.frames !== view.frames)
      plotted = { frames: view.frames, lines: await find(`page/crashes/${id}/plots`) };
    show(paper, view, () => report(view, plotted.lines));
  };
}

function report(view, lines) {
  const { crash } = view;
  const after = (time) =>
    time && `${timeOfDay(time)}, after ${stopwatch(secondsUntil(crash.time, time))}`;
  const plotted = plots(lines).filter(Boolean);
  return [
    h("p.quiet", "Crash report"),
    h("h2", `${headline(crash)}, ${dateAndTime(crash.time)}`),
    h(
      "div.overview",
      h(
        "dl.facts",
        row("Vehicle", vehicle(view)),
        row("Where", where(crash)),
        row("Why", why(crash)),
        row("Note", crash.note),
        row("Accepted", after(crash.accepted_at)),
        row("Arrived", after(crash.arrived_at)),
        row("Outcome", outcome(crash)),
      ),
      crash.location && map(crash),
    ),
    figures(crash),
    h("div.plots", plotted.length ? plotted : h("p.quiet", "There is no sensor data.")),
    timeline(crash, view.timeline),
    h(
      "footer.quiet",
      plotted.length > 0 &&
        h("p", "Figures are estimates from the vehicle's unit, and ≥ marks a lower limit."),
      h("p", `Times are in ${ZONE}. Made by Crashcall on ${dateAndTime(now())}.`),
      h("p", `Crash ${crash.crash_id}, revision ${crash.revision}.`),
    ),
  ];
}

function outcome(crash) {
  if (!isEnded(crash)) return h("strong.bad", "Still open, so this report is not final");
  const when = crash.ended_at ? ` ${dateAndTime(crash.ended_at)}` : "";
  return joined(capital(crash.status) + when, crash.ended_reason);
}

function map({ crash_id: id, location, track }) {
  const src = `page/crashes/${id}/map.svg?at=${location.lat},${location.lon}`;
  const path = !location.given_by && track.length > 1 && "The line is the vehicle's path";
  return h(
    "figure",
    h("img", { src, alt: "Map of the place" }),
    h("figcaption.quiet", joined(path, "North is up", "Roads © OpenStreetMap contributors")),
  );
}
