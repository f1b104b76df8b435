// What an uploaded file would change, and the choices of how to read it.

import { h } from "../dom.js";
import { capital } from "../words.js";
import { select, sentence, tick } from "./form.js";

const ACTIONS = {
  added: ["taken", "Add"],
  changed: ["waiting", "Change"],
  removed: ["urgent", "Remove"],
};
const KINDS = [
  ["", "As the file says"],
  ["hospital", "Hospitals"],
  ["station", "Stations"],
  ["ambulance", "Ambulances"],
];
const ALPHABETS = [
  ["", "Work it out"],
  ["cp1252", "Western European"],
  ["cp1250", "Central European"],
  ["cp1251", "Cyrillic"],
  ["cp1253", "Greek"],
  ["cp1254", "Turkish"],
  ["cp1256", "Arabic"],
  ["gbk", "Simplified Chinese"],
  ["cp932", "Japanese"],
];
const IN_LABEL = ["vehicle_id", "responder_id", "role", "name"];
const COUNTRIES = new Intl.DisplayNames(["en"], { type: "region" });

export const counted = (counts) =>
  Object.entries(counts)
    .map(([action, count]) => `${count.toLocaleString()} ${action}`)
    .join(", ") || "no change";

export function findings(report, { what, offered: { labels } }) {
  const { refusal, problems, notes, changes, counts, summary } = report;
  const total = Object.keys(ACTIONS).reduce((sum, action) => sum + (counts?.[action] ?? 0), 0);
  const outcome = () => {
    if (what === "roads") return `This map has ${summary}.`;
    return total ? `If you go on: ${counted(counts)}.` : "It would change nothing.";
  };
  return [
    refusal ? h("p.refusal", { role: "alert" }, refusal) : h("p", h("strong", outcome())),
    scrolling(
      Object.entries(problems).map(([where, cause]) =>
        h("li", h("b", capital(where)), h("span", sentence(cause))),
      ),
    ),
    scrolling(changes.map((change) => changeRow(change, labels))),
    total > changes.length && h("p.quiet", `These are the first ${changes.length}.`),
    notes.length > 0 &&
      h(
        "ul.note.scrolling",
        { tabindex: 0 },
        notes.map((note) => h("li", sentence(note))),
      ),
  ];
}

const scrolling = (rows) => rows.length > 0 && h("ul.changes.scrolling", { tabindex: 0 }, rows);

function changeRow({ action, label, fields }, labels) {
  const [tone, verb] = ACTIONS[action];
  const details = Object.entries(fields)
    .filter(([name]) => action === "changed" || !IN_LABEL.includes(name))
    .map(([name, [before, after]]) =>
      action === "changed"
        ? `${labels[name]}: ${before || "nothing"} → ${after || "nothing"}`
        : `${labels[name]}: ${after}`,
    );
  return h(
    "li",
    h(`span.status.${tone}`, verb),
    h("div", label, h("div.quiet", details.join(" · "))),
  );
}

/** Each choice reads the file again. */
export function controls(report, { what, chosen, offered }, readAgain) {
  const on = (choose) => ({
    onchange: ({ target }) => {
      choose(target.type === "checkbox" ? target.checked : target.value);
      readAgain();
    },
  });
  const menu = (label, name, options, current = chosen[name]) =>
    select(
      label,
      name,
      current,
      options,
      on((value) => (chosen[name] = value || null)),
    );
  const { header = [], sheets = [], columns = {}, doubts = {} } = report;
  const headings = [["", "None"], ...header.filter(Boolean).map((name) => [name, name])];
  const column = (field) =>
    select(offered.labels[field], null, columns[field] ?? "", headings, {
      hint: doubts[field] && `It could also be ${doubts[field].slice(1).join(" or ")}.`,
      ...on((name) => (chosen.columns[field] = name)),
    });
  const fields = Object.keys(offered.labels).filter((field) => header.length && field in columns);
  const inDoubt = (field) => field in doubts || field in chosen.columns;
  const changeSheet = on((sheet) => Object.assign(chosen, { sheet, columns: {} }));
  const countries = offered.regions
    .map((code) => [code, COUNTRIES.of(code)])
    .sort(([, a], [, b]) => a.localeCompare(b));
  return [
    what === "contacts" &&
      tick("For the vehicles in the file, remove the contacts that it lacks", "replace", {
        checked: Boolean(chosen.replace),
        ...on((replace) => (chosen.replace = replace)),
      }),
    h(
      "div.columns",
      sheets.length > 1 &&
        select(
          "Sheet",
          null,
          report.sheet,
          sheets.map((s) => [s, s]),
          changeSheet,
        ),
      what === "responders" && menu("What the list holds", "kind", KINDS),
      what !== "vehicles" &&
        menu("Phones' country", "region", [["", "As each number says"], ...countries]),
      fields.filter(inDoubt).map(column),
    ),
    h(
      "details",
      {
        open: Boolean(report.refusal) && !Object.keys(report.problems).length && fields.length > 0,
      },
      h("summary", "Columns and alphabet"),
      h(
        "div.columns",
        fields.filter((f) => !inDoubt(f)).map(column),
        menu("Alphabet", "encoding", ALPHABETS),
      ),
    ),
  ];
}
