// Every word of the page is in phrases/. A phrase that a language lacks is shown in English.

const LANGUAGES = ["en", "de", "es", "fr", "hi", "pt"];

const load = async (language) =>
  (await fetch(new URL(`phrases/${language}.json`, import.meta.url))).json();

const wanted = navigator.languages.map((tag) => tag.split("-")[0]);
const language = wanted.find((code) => LANGUAGES.includes(code)) ?? "en";
const phrases = { ...(await load("en")), ...(language === "en" ? {} : await load(language)) };
document.documentElement.lang = language;

export const say = (key, values = {}) =>
  phrases[key].replace(/\{(\w+)\}/g, (_, name) => values[name].toLocaleString(language));
