// Past crashes by date, plate, driver and place, and how fast help came to them.

import { dateAndTime, secondsUntil, stopwatch } from "./clock.js";
import { openReport } from "./crash/report.js";
import { h, icon, show } from "./dom.js";
import { get } from "./server.js";
import { button, input, sentence } from "./setup/form.js";
import { heading, pager, table } from "./setup/list.js";
import { headline, iconOf, joined, placeOf, statusOf, vehicleOf } from "./words.js";

const PERIODS = { Today: 0, "7 days": 6, "30 days": 29 };

let typed = { q: "", from: "", to: "" }; // kept while a crash or its report is looked at
let offset = 0;

const after = (field) => (crash) =>
  crash[field] && stopwatch(secondsUntil(crash.time, crash[field]));
const link = (href, ...content) => h("a", { href, "data-key": href }, content);
const COLUMNS = {
  Crash: (crash) => [
    link(`#crash/${crash.crash_id}`, h("span.kind", icon(iconOf(crash)), headline(crash))),
    h("p.quiet", dateAndTime(crash.time)),
  ],
  Vehicle: (crash) => joined(vehicleOf(crash), crash.driver),
  Place: placeOf,
  Outcome: (crash) => statusOf(crash),
  Accepted: after("accepted_at"),
  Arrived: after("arrived_at"),
  Print: (crash) => link(`#history/${crash.crash_id}`, "Report"),
};

export function openHistory(element, { part }) {
  if (part) return openReport(element, part);
  const [downloads, results] = [h("div.buttons"), h("div.history", h("p.empty", "Looking…"))];
  let asked = 0;

  function turn(to) {
    offset = to;
    element.parentElement.scrollTo(0, 0);
    refresh().catch((error) => show(results, error.message, trouble));
  }

  async function refresh() {
    const [query, question] = [queryOf(typed), ++asked];
    show(downloads, `${query}`, downloadsOf);
    if (typed.to && typed.to < typed.from)
      return show(results, "the period ends before it begins", trouble);
    const page = await get(`page/history?${query}&offset=${offset}`);
    if (question !== asked) return; // more has been typed since
    show(results, [page, query.size], () =>
      page.total
        ? [times(page.times), table(COLUMNS, page.items), pager(page, turn)]
        : h("p.empty", query.size ? "No crash matches." : "No crashes are stored."),
    );
  }

  const filters = controls(() => turn(0));
  element.append(heading("History", null, downloads), filters, results);
  return refresh;
}

const trouble = (message) => h("p.refusal", sentence(message));

function controls(onChange) {
  const oninput = () => {
    typed = Object.fromEntries(new FormData(form));
    onChange();
  };
  const period = (label, from) =>
    button("button", label, () => {
      [form.elements.from.value, form.elements.to.value] = [from(), ""];
      oninput();
    });
  const day = { type: "date", max: "9998-12-31" };
  const form = h(
    "form.find.period",
    { role: "search", onsubmit: (event) => event.preventDefault(), oninput },
    input("Plate, driver or place", "q", typed.q, { type: "search", maxlength: 200 }),
    input("From", "from", typed.from, day),
    input("To", "to", typed.to, day),
    h(
      "div.buttons",
      Object.entries(PERIODS).map(([label, days]) => period(label, () => daysAgo(days))),
      period("All", () => ""),
    ),
  );
  return form;
}

/** As a date field holds it. */
function daysAgo(days) {
  const today = new Date();
  const day = Date.UTC(today.getFullYear(), today.getMonth(), today.getDate() - days);
  return new Date(day).toISOString().slice(0, 10);
}

/** The days are this computer's own, and the last is included. */
function queryOf({ q, from, to }) {
  const midnight = (day, later) => {
    const time = new Date(`${day}T00:00`);
    time.setDate(time.getDate() + later);
    return time.toISOString();
  };
  const fields = { q: q.trim(), since: from && midnight(from, 0), until: to && midnight(to, 1) };
  return new URLSearchParams(Object.entries(fields).filter(([, value]) => value));
}

const downloadsOf = (query) => [
  h("a.button", { href: `api/v1/crashes.csv?${query}` }, "Download CSV"),
  h("a.button", { href: `api/v1/crashes.geojson?${query}` }, "GeoJSON"),
];

function times({ crashes, needed_help: needed, to_acceptance, to_arrival }) {
  const figure = (label, value, detail) =>
    h("div", h("dt", label), h("dd", value), h("dd.quiet", detail));
  const spread = (label, { count, median_s, p90_s }) =>
    figure(
      `Median time to ${label}`,
      count ? stopwatch(median_s) : "Not known",
      count > 0 && `9 in 10 within ${stopwatch(p90_s)} · known for ${count.toLocaleString()}`,
    );
  return h(
    "dl.figures.times",
    figure("Crashes", crashes.toLocaleString(), `${needed.toLocaleString()} needed help`),
    spread("acceptance", to_acceptance),
    spread("arrival", to_arrival),
  );
}
