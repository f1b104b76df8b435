// The page's lifeline: follows the overview, and makes its loss impossible to miss.

import { ago, setServerTime, timeOfDay } from "./clock.js";
import { byId, h, show } from "./dom.js";
import { get, pause } from "./server.js";
import { play } from "./sound.js";

const REMIND_MS = 15000;
let heardAt = Date.now();
let soundedAt = 0;

export async function followOverview(onOverview) {
  let after = "";
  for (;;) {
    try {
      const overview = await get(`page/overview?after=${after}`);
      after = overview.cursor;
      heardAt = overview.now_s * 1000;
      setServerTime(overview.now_s);
      onOverview(overview);
      showLive();
    } catch (error) {
      after = "";
      showLost(error);
      await pause(1000);
    }
  }
}

function showLive() {
  soundedAt = 0;
  setLost(false);
}

export function showLost(error) {
  const signedOut = error.status === 401;
  show(byId("lost"), [error.message, heardAt], () => [
    h(
      "strong",
      signedOut
        ? "Signed out: new crashes will not appear"
        : "Connection lost: new crashes will not appear",
    ),
    h(
      "span",
      `What you see is from ${timeOfDay(heardAt)}, `,
      h("span", { "aria-hidden": true }, ago(heardAt)),
      ". ",
    ),
    signedOut
      ? h("a", { href: "sign-in" }, "Sign in again")
      : h("span", `Trying again: ${error.message}.`),
  ]);
  setLost(true);
  document.title = "CONNECTION LOST · Crashcall";
  if (Date.now() - soundedAt > REMIND_MS) {
    soundedAt = Date.now();
    play("lost");
  }
}

function setLost(lost) {
  byId("lost").hidden = !lost;
  byId("link").textContent = lost ? "✕ Offline" : "● Live";
  document.body.classList.toggle("disconnected", lost);
}
