// How a contact or a crew is reached: the fields that both forms have, and their words in a list.

import { h } from "../dom.js";
import { button, choices, input, select } from "./form.js";

const LANGUAGES = new Intl.DisplayNames(["en"], { type: "language" });

export function languageName(tag) {
  try {
    return tag && LANGUAGES.of(tag);
  } catch {
    return tag;
  }
}

/** A chat or push address is a secret, so a list shows only its service. */
export const reachedBy = ({ phone, email, notify_url }) =>
  [phone, email, notify_url && `Chat or push (${notify_url.split(":")[0]})`]
    .filter(Boolean)
    .map((address) => h("div", address));

export const phoneField = ({ phone }) =>
  input("Phone", "phone", phone, { type: "tel", placeholder: "+44 7700 900123" });

export async function languageField({ language }) {
  const tags = new Set([...(await choices()).languages, language].filter(Boolean));
  const options = [...tags].map((tag) => [tag, languageName(tag)]);
  return select("Language", "language", language ?? "", [["", "The fleet's own"], ...options]);
}

export function pushField({ notify_url }) {
  const field = input("Chat or push address", "notify_url", notify_url, {
    spellcheck: "false",
    autocapitalize: "off",
  });
  const box = field.querySelector("input");
  const steps = h("div");
  const explain = () => {
    const topic = box.value.match(/^ntfys?:\/\/([\w-]+)$/)?.[1];
    steps.replaceChildren(topic ? ntfySteps(topic) : h("small.quiet", offer()));
  };
  const offer = () => [
    "Needs no Twilio account. Paste an Apprise address for Telegram, Slack, Teams and others",
    box.value ? "." : [", or ", button("button.plain", "use the free ntfy app", invent), "."],
  ];
  const invent = () => {
    box.value = `ntfy://crashcall-${unguessable()}`;
    explain();
  };
  box.addEventListener("input", explain);
  explain();
  field.append(steps);
  return field;
}

const ntfySteps = (topic) =>
  h(
    "p.note",
    "Install the ntfy app on their phone, and subscribe to the topic ",
    h("code", topic),
    ". Alerts then pass through ntfy.sh, where anyone who knows that name can read them.",
  );

/** 80 bits, in letters that are easy to type on a phone. */
const unguessable = () =>
  [...crypto.getRandomValues(new Uint8Array(16))]
    .map((byte) => "abcdefghijkmnpqrstuvwxyz23456789"[byte % 32])
    .join("");
