// The phone as a unit: its buttons, and which screen the facts call for.

import { onPress, show } from "./display.js";
import { recall, remember, vehicleId } from "./memory.js";
import * as outbox from "./outbox.js";
import { say } from "./phrases.js";
import * as sensors from "./sensors.js";
import { allowSound, isMuted } from "./sound.js";
import { isOffline, link, post, startPosting, tellBeforeLeaving } from "./uplink.js";

const SOS_DELAY_MS = 3000; // for a slip of the finger
const STARTING_MS = 5000;
const NEWS_MS = 8000;
const HARD_JOLT_G = 4;

// Scanning the code again opens a new tab, and the old one must not report that it is hidden.
const otherTabs = new BroadcastChannel(`crashcall/${vehicleId}`);
otherTabs.onmessage = () => {
  mode = "ready";
  sensors.stopSensing();
};

let mode = "ready"; // or "sensing", or "stopped"
let sosTimer = null;
let lastSos = null;
let crashShown = null;
let cancelledCrash = null;
const at = { started: 0, shown: -Infinity, sos: 0, crashEnded: -Infinity };
const since = (moment) => performance.now() - at[moment];
const mark = (moment) => (at[moment] = performance.now());

function start() {
  mode = "sensing";
  mark("started");
  remember("sensing", true);
  otherTabs.postMessage("started");
  sensors.startSensing((frame) => (outbox.addFrame(frame), post()));
}

function stop() {
  mode = "stopped";
  remember("sensing", false);
  sensors.stopSensing();
  tellBeforeLeaving(troubles());
}

function press(kind, about) {
  const signal = { id: sensors.newId(), kind, time: new Date().toISOString(), fix: sensors.fix() };
  outbox.addSignal({ ...signal, impact_time: about?.impact_time, boot: about?.boot ?? sensors.boot });
  post();
  return signal;
}

function sos() {
  if (mode !== "sensing") start(); // for the position
  if (outbox.lastUnsentPress() === "sos") return;
  if (link.crash) return sendSos();
  mark("sos");
  sosTimer ??= setTimeout(sendSos, SOS_DELAY_MS);
}

const sendNow = () => (sosTimer ? sendSos() : press("send_now", link.crash));

function sendSos() {
  clearTimeout(sosTimer);
  sosTimer = null;
  lastSos = press("sos");
}

function cancel() {
  if (sosTimer) {
    clearTimeout(sosTimer);
    sosTimer = null;
    return;
  }
  cancelledCrash = link.crash?.crash_id;
  press("cancel", link.crash ?? { impact_time: lastSos?.time });
}

// What the fleet page is told. A page that was only opened, and never started, says nothing.
function troubles() {
  if (mode !== "sensing") return mode === "stopped" ? ["stopped"] : null;
  if (document.hidden) return ["hidden"];
  if (Math.min(since("started"), since("shown")) < STARTING_MS) {
    return sensors.hasMotion() ? [] : null;
  }
  const found = {
    no_motion: !sensors.hasMotion(),
    no_position: !sensors.hasPosition(),
    no_wake_lock: !sensors.isAwake(),
  };
  return Object.keys(found).filter((trouble) => found[trouble]);
}

function alertScreen() {
  const { crash } = link;
  const unsent = outbox.lastUnsentPress();
  const seconds = (ms) => Math.max(0, Math.ceil(ms / 1000));
  if (sosTimer) return { screen: "sos_soon", seconds: seconds(SOS_DELAY_MS - since("sos")) };
  if (unsent) return { screen: unsent === "cancel" ? "cancel_unsent" : "sos_unsent" };
  if (crash?.phase === "countdown") {
    const leftMs = crash.remaining_s * 1000 - (performance.now() - link.heardAt);
    return { screen: "countdown", seconds: seconds(leftMs) };
  }
  if (crash) return { screen: crash.phase };
  if (since("crashEnded") < NEWS_MS) {
    return { screen: cancelledCrash === crashShown.crash_id ? "cancelled" : "ended" };
  }
  return isOffline() && outbox.hardestUnsentG() >= HARD_JOLT_G ? { screen: "jolt_unsent" } : null;
}

function quietScreen() {
  if (!isSecureContext) return "insecure";
  if (mode !== "sensing") return mode;
  const [trouble] = troubles() ?? ["starting"];
  if (["hidden", "starting", "no_motion"].includes(trouble)) return trouble;
  if (isOffline()) return "offline";
  if (link.state !== "online") return "starting";
  return link.serving ? "protecting" : "server_down";
}

function notes(quiet) {
  const { crash } = link;
  const found = troubles() ?? [];
  const due = {
    eta: crash?.phase === "help_is_coming" && crash.eta_s > 0,
    offline: crash && isOffline(),
    was_hidden: quiet && since("shown") < 2 * NEWS_MS,
    no_position: found.includes("no_position"),
    no_wake_lock: quiet && found.includes("no_wake_lock"),
    muted: mode === "sensing" && isMuted() && since("started") > 1000,
  };
  const minutes = Math.max(1, Math.round(crash?.eta_s / 60));
  return Object.keys(due).flatMap((name) => (due[name] ? say(`note.${name}`, { minutes }) : []));
}

function draw() {
  if (link.state === "revoked") return show({ screen: "revoked", notes: [] });
  if (link.crash) {
    crashShown = link.crash;
    mark("crashEnded");
  }
  const alert = alertScreen();
  show({ ...(alert ?? { screen: quietScreen() }), notes: notes(!alert) });
}

function onLeaving() {
  if (sosTimer) sendSos(); // a hidden page's timers may never fire
  if (mode !== "sensing") return;
  sensors.endFrame();
  tellBeforeLeaving(["hidden"]);
}

document.addEventListener("visibilitychange", () => {
  if (document.hidden) onLeaving();
  else if (mode === "sensing") (mark("shown"), sensors.keepAwake());
  draw();
});
addEventListener("pagehide", onLeaving);
addEventListener("click", allowSound, true);
addEventListener("click", draw);
onPress({ start, stop, sos, cancel, send_now: sendNow });
if (recall("sensing")) start();
startPosting(troubles);
setInterval(() => mode === "sensing" && sensors.keepAwake(), 10_000);
setInterval(draw, 200);
draw();
