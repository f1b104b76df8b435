// Wires the page together. The address holds the open crash, so a link to one can be passed on.

import { followOverview, showLost } from "./connection.js";
import { openCrash, startCrashPage } from "./crash/page.js";
import { askForPhonedIn } from "./crash/phoned-in.js";
import { crashOne } from "./demo.js";
import { byId, showCount, toast } from "./dom.js";
import { isTroubled, showFleet, unitsOf } from "./fleet.js";
import { listenForKeys } from "./keyboard.js";
import { drawFleet, drawOpenCrashes, revealCrash, startMap } from "./map/map.js";
import { announce, showOpen } from "./open-list.js";
import { showPhones } from "./phones.js";
import { ask, get, pause, repeat } from "./server.js";
import { readChecklist } from "./setup/checklist.js";
import { setUnits } from "./setup/units.js";
import { showTroubles } from "./troubles.js";
import { startViews } from "./views.js";

const RENEW_SESSION_MS = 3600_000;
const CHECK_EVERY_MS = 60_000;

const session = await firstAnswer("page/session");
const hasPhones = session.phones && session.operator;
const tabs = [...document.querySelectorAll("[data-tab]")];
let tab = "open";
let overview = { crashes: [], open: 0, failed_sends: 0 };
let units = [];

const selected = () => location.hash.match(/^#crash\/([\w.:@-]+)$/)?.[1] ?? null;

async function firstAnswer(path) {
  for (;;) {
    try {
      return await get(path);
    } catch (error) {
      showLost(error);
      await pause(1000);
    }
  }
}

function onOverview(latest) {
  const changed = latest.cursor !== overview.cursor;
  overview = latest;
  const [fresh] = announce(overview.crashes);
  showOpen(overview, selected());
  showTroubles(overview, session);
  showCount("live-badge", overview.open);
  drawOpenCrashes(overview.crashes, selected());
  if (fresh && !selected()) revealCrash(fresh.crash_id);
  if (changed) refreshCrash();
}

async function refreshFleet() {
  const fleet = await get("page/fleet");
  units = unitsOf(fleet);
  setUnits(units);
  byId("welcome").hidden = !session.operator || units.length > 0 || overview.open > 0;
  drawFleet(units, fleet.responders);
  showCount("fleet-count", units.filter(isTroubled).length + overview.failed_sends);
}

async function showTab() {
  if (tab === "fleet") showFleet(units, await get("page/failures"), session);
}

function selectTab(name) {
  tab = name;
  for (const button of tabs) {
    button.setAttribute("aria-pressed", button.dataset.tab === name);
    byId(button.dataset.tab).hidden = button.dataset.tab !== name;
  }
  refreshTab();
}

function followAddress() {
  openCrash(selected());
  drawOpenCrashes(overview.crashes, selected());
  if (overview.cursor) showOpen(overview, selected());
  refreshCrash();
  refreshTab();
}

function signOut() {
  ask("DELETE", "page/session").then(
    () => location.assign("sign-in"),
    (error) => toast(`Not signed out: ${error.message}`, true),
  );
}

byId("who").textContent = `${session.name} (${session.operator ? "operator" : "read-only"})`;
byId("sandbox").hidden = !session.sandbox;
byId("demo").hidden = !(session.demo && session.operator);
byId("phoned-in").hidden = !session.operator;
tabs.at(-1).hidden = !hasPhones;

await startMap(session);
const refreshCrash = startCrashPage(session);
const refreshTab = repeat(2000, showTab);
addEventListener("saved", repeat(2000, refreshFleet));
addEventListener("saved", repeat(CHECK_EVERY_MS, readChecklist));
repeat(RENEW_SESSION_MS, () => get("page/session"));
if (hasPhones) repeat(1000, showPhones);

for (const button of tabs) button.addEventListener("click", () => selectTab(button.dataset.tab));
byId("find").addEventListener("input", refreshTab);
byId("demo").addEventListener("click", () => crashOne(units, overview.crashes));
byId("phoned-in").addEventListener("click", () => askForPhonedIn(session, () => overview.crashes));
byId("sign-out").addEventListener("click", signOut);
addEventListener("hashchange", followAddress);
listenForKeys(() => overview.crashes.map((crash) => crash.crash_id), selected);

document.querySelector("main").hidden = false; // only now do its buttons work
startViews(session);
selectTab("open");
followAddress();
followOverview(onOverview);
