// A list that the server searches and pages, so that its size does not matter.

import { h, show } from "../dom.js";
import { get } from "../server.js";
import { button } from "./form.js";

export const heading = (title, about, ...buttons) =>
  h("header", h("div", h("h2", title), about && h("p.quiet", about)), h("div.buttons", buttons));

/** `columns` maps each heading to the function that gives a row's cell. */
export function table(columns, rows) {
  const cells = Object.entries(columns);
  const row = (item) =>
    h(
      "tr",
      cells.map(([label, cell]) => h("td", { "data-label": label }, cell(item))),
    );
  const head = cells.map(([label]) => h("th", { scope: "col" }, label));
  return h("table.list", h("thead", h("tr", head)), h("tbody", rows.map(row)));
}

/** Gives the function that refreshes it. `extend` adds to each row what the browser knows. */
export function openList(element, { path, search, filter, columns, empty, extend = (row) => row }) {
  const box = h("input", {
    type: "search",
    name: "q",
    placeholder: search,
    "aria-label": search,
    maxlength: 200,
  });
  const onsubmit = (event) => event.preventDefault();
  const controls = h(
    "form.find",
    { role: "search", onsubmit, oninput: () => turn(0) },
    box,
    filter,
  );
  const rows = h("div");
  let [offset, asked] = [0, 0];
  element.append(controls, rows);

  function turn(to) {
    offset = to;
    element.parentElement.scrollTo(0, 0);
    refresh().catch(console.warn);
  }

  async function refresh() {
    const wanted = [...new FormData(controls)];
    const question = ++asked;
    const page = await get(`${path}?${new URLSearchParams([...wanted, ["offset", offset]])}`);
    if (question !== asked) return; // more has been typed since
    const narrowed = wanted.some(([, value]) => value);
    show(rows, { ...page, items: page.items.map(extend), narrowed }, (shown) =>
      shown.total
        ? [table(columns, shown.items), pager(shown, turn)]
        : h("p.empty", narrowed ? "Nothing matches." : empty),
    );
  }

  return refresh;
}

export function pager({ items, total, offset, size }, turn) {
  const [first, last, all] = [offset + 1, offset + items.length, total].map((n) =>
    n.toLocaleString(),
  );
  return h(
    "div.pager",
    h(
      "span.quiet",
      { role: "status" },
      total > size ? `${first} to ${last} of ${all}` : `${all} in all`,
    ),
    offset > 0 && button("button", "Previous", () => turn(offset - size)),
    offset + size < total && button("button", "Next", () => turn(offset + size)),
  );
}
