// Times as they are shown. Ages and countdowns follow the server's clock, not this computer's.

import { h } from "./dom.js";

let skewMs = 0;
export const setServerTime = (nowS) => (skewMs = nowS * 1000 - Date.now());
export const now = () => Date.now() + skewMs;

export function duration(seconds) {
  if (seconds < 59.5) return `${Math.max(0, Math.round(seconds))} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 2880) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${Math.floor(minutes / 1440)} days`;
}

/** To the second while that matters, for times that are compared with a target. */
export function stopwatch(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 60 || whole >= 3600) return duration(whole);
  return `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

export const secondsUntil = (start, time) => (new Date(time) - new Date(start)) / 1000;

/** Rounded up, as in the texts that crews and families get. */
export const driveTime = (seconds) => duration(Math.max(1, Math.ceil(seconds / 60)) * 60);

export const timeOfDay = (time) => new Date(time).toLocaleTimeString([], { hourCycle: "h23" });
export const dayOf = (time) => new Date(time).toLocaleDateString([], { dateStyle: "medium" });
export const dateAndTime = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });

function tick(element) {
  const { since, until } = element.dataset;
  const text = since
    ? `${duration((now() - since) / 1000)} ago`
    : `${Math.max(0, Math.ceil((until - now()) / 1000))} s`;
  if (element.textContent !== text) element.textContent = text;
  return element;
}

export const ago = (time) => tick(h("time", { "data-since": +new Date(time) }));
export const remaining = (time) => tick(h("time", { "data-until": +new Date(time) }));

setInterval(() => document.querySelectorAll("[data-since], [data-until]").forEach(tick), 500);
