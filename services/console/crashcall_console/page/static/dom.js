// Building the page. Strings only ever become text nodes, so no name can turn into markup.

export const byId = (id) => document.getElementById(id);

/** `h("a.card", {href}, "text", child)`. Null and false attributes and children are left out. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, content);
}

export function svg(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, content);
}

const present = (value) => value != null && value !== false;
const nodes = (content) => [content].flat(Infinity).filter(present);

function fill(element, classes, content) {
  if (classes.length) element.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (present(value)) element.setAttribute(name, value);
  }
  element.append(...nodes(content));
  return element;
}

const shown = new WeakMap();
let pressed = null;
addEventListener("pointerdown", (event) => (pressed = event.target), true);
for (const name of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(name, () => setTimeout(() => (pressed = null)));
}

/**
 * Draws `data` if it has changed. Elements with a `data-key` keep their focus and stay unfolded.
 * A press puts the drawing off, since a click is lost if its target is replaced meanwhile.
 */
export function show(element, data, draw) {
  const signature = JSON.stringify(data);
  if (shown.get(element) === signature || element.contains(pressed)) return;
  shown.set(element, signature);
  const find = (key) => element.querySelector(`[data-key="${CSS.escape(key)}"]`);
  const focused = element.contains(document.activeElement) && document.activeElement.dataset.key;
  const unfolded = [...element.querySelectorAll("[open] > summary")].map((s) => s.dataset.key);
  element.replaceChildren(...nodes(draw(data)));
  for (const key of unfolded) find(key)?.parentElement.setAttribute("open", "");
  if (focused) (find(focused) ?? element.closest("[tabindex]"))?.focus({ preventScroll: true });
}

export const icon = (name) => h("img.icon", { src: `static/icons/${name}.svg`, alt: "" });

export function showCount(id, count) {
  Object.assign(byId(id), { hidden: !count, textContent: count.toLocaleString() });
}

export function toast(text, failed = false) {
  const note = h(failed ? "p.failed" : "p", text);
  byId("toast").replaceChildren(note);
  setTimeout(() => note.remove(), failed ? 12000 : 4000);
}

/** Asks in a dialog. Gives the form's values, or null if the answer was no. */
export function confirmed(question, verb, ...content) {
  const dialog = byId("dialog");
  const back = h("button", { type: "button", onclick: () => dialog.close() }, "Go back");
  const buttons = [back, h("button.primary", { value: "yes" }, verb)];
  const title = h("h2", { id: "question" }, question);
  const form = h("form", { method: "dialog" }, title, content, h("div.buttons", buttons));
  dialog.replaceChildren(form);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () =>
      resolve(dialog.returnValue ? Object.fromEntries(new FormData(form)) : null);
  });
}
