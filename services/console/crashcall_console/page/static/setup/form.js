// Forms in the dialog. One stays open, with what was typed, until the server has taken it.

import { byId, h, toast } from "../dom.js";
import { get } from "../server.js";
import { capital } from "../words.js";

let offered;
/** Labels, languages, countries and kinds of unit. */
export const choices = async () => (offered ??= await get("page/choices"));

export const sentence = (text) => capital(text.trim()).replace(/(?<![.:?!…])$/, ".");
export const announceSave = () => dispatchEvent(new Event("saved"));

/** For a click: says so if `act` fails, since nothing else would. */
export const attempt = (act) => () =>
  Promise.resolve()
    .then(act)
    .catch((error) => toast(sentence(error.message), true));

export const button = (selector, label, act, key = label) =>
  h(selector, { type: "button", onclick: attempt(act), "data-key": key }, label);

const labelled = (label, control, hint) =>
  h("div.field", h("label", h("span", label), control), hint && h("small.quiet", hint));

export const input = (label, name, value, { hint, ...attributes } = {}) =>
  labelled(label, h("input", { name, value, autocomplete: "off", ...attributes }), hint);

/** `options` are pairs of value and words. */
export function select(label, name, value, options, { hint, ...attributes } = {}) {
  const option = ([each, words]) => h("option", { value: each, selected: each === value }, words);
  const control = h("select", { name, "aria-label": label, ...attributes }, options.map(option));
  return labelled(label, control, hint);
}

export const tick = (label, name, attributes = {}) =>
  h("label.tick", h("input", { type: "checkbox", name, ...attributes }), label);

export const closeDialog = () => byId("dialog").close();

export function showDialog(title, content, buttons, attributes = {}) {
  const dialog = byId("dialog");
  const form = h(
    "form",
    { onsubmit: (event) => event.preventDefault(), ...attributes },
    h("h2", { id: "question" }, title),
    content,
    h("div.buttons", buttons),
  );
  dialog.replaceChildren(form);
  dialog.onclose = null;
  if (!dialog.open) dialog.showModal();
  form.querySelector("input:not([type=checkbox]), select, button")?.focus();
  return form;
}

/**
 * `save` gets the form's values, and may give the words that confirm it or show another dialog.
 * `extra` is a further button, such as Remove.
 */
export function showForm({ title, verb = "Save", danger, extra, save }, ...fields) {
  const refusal = h("p.refusal", { role: "alert" });
  const submit = h(danger ? "button.danger" : "button.primary", verb);
  const buttons = [extra, button("button", "Go back", closeDialog), submit];
  const form = showDialog(title, [fields, refusal], buttons);
  form.addEventListener("submit", async () => {
    submit.disabled = true;
    try {
      const done = await save(Object.fromEntries(new FormData(form)));
      if (form.isConnected) closeDialog();
      if (done) toast(done);
      announceSave();
    } catch (error) {
      refusal.textContent = sentence(error.message);
      pointAt(form, error.message.split(":")[0]);
      refusal.scrollIntoView({ block: "nearest" });
    } finally {
      submit.disabled = false;
    }
  });
  return form;
}

/** A refusal begins with the label of the field at fault. */
function pointAt(form, fault) {
  for (const label of form.querySelectorAll(".field label")) {
    const wrong = label.firstChild.textContent.startsWith(fault);
    label.control.ariaInvalid = wrong || null;
    if (!wrong) continue;
    label.closest("details")?.setAttribute("open", "");
    label.control.focus({ preventScroll: true });
  }
}

/** Those of the values that differ from what the form began with. */
export const changed = (values, before) =>
  Object.fromEntries(
    Object.entries(values).filter(([name, value]) => value !== String(before[name] ?? "")),
  );

/** A secret that is shown once, with a button that copies it. */
export function secretBox(label, text) {
  const box = h("input", { readonly: "", value: text, "aria-label": label });
  const copy = button("button", "Copy", async () => {
    box.select();
    // Only a secure page has the clipboard.
    await (navigator.clipboard?.writeText(text) ?? document.execCommand("copy"));
    copy.textContent = "Copied";
  });
  return h("div.field", h("span", label), h("div.beside", box, copy));
}
