// Motion and position, gathered into a frame a second. The server spaces the samples evenly.

const FRAME_MS = 1000;
const SILENT_MS = 3000;
const NO_POSITION_MS = 60_000;

export const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");
export const boot = `page-${newId()}`;

let onFrame = null;
let frame = null;
let seq = 0;
let movedAt = -Infinity;
let position = null;
let watch = null;
let wakeLock = null;
let clockOffsetMs = 0;

// Events are stamped on a clock that stands still while the phone sleeps.
function unixMs(stampMs) {
  const offsetMs = Date.now() - performance.now();
  if (Math.abs(offsetMs - clockOffsetMs) > 250) {
    endFrame();
    clockOffsetMs = offsetMs;
  }
  return stampMs + clockOffsetMs;
}

const rounded = (values) => values.map((value) => Math.round(value * 100) / 100);

const newFrame = (time_ms) => ({ boot, seq: seq++, time_ms, accel_m_s2: [], gyro_dps: [] });

function onMotion({ accelerationIncludingGravity: push, rotationRate: turn, timeStamp }) {
  if (push?.x == null) return;
  const timeMs = unixMs(timeStamp);
  if (frame && timeMs - frame.time_ms >= FRAME_MS) endFrame();
  frame ??= newFrame(timeMs);
  const ms = Math.max(0, timeMs - frame.time_ms);
  frame.accel_m_s2.push(rounded([ms, push.x, push.y, push.z]));
  if (turn?.alpha != null) frame.gyro_dps.push(rounded([ms, turn.alpha, turn.beta, turn.gamma]));
  movedAt = performance.now();
}

// With motion refused or broken, the fix must still reach whoever answers an SOS.
function onPosition({ coords }) {
  position = { coords, heardMs: Date.now() };
  if (!hasMotion()) frame ??= newFrame(Date.now());
}

export function endFrame() {
  if (!frame) return;
  const ended = { ...frame, fix: fix() };
  frame = null;
  // A speed that was repeated would seem to collapse when the next one came.
  if (position && !position.sent) ended.speed_m_s = position.coords.speed;
  if (position) position.sent = true;
  onFrame(ended);
}

// An old fix is better than none, with a radius that has grown by how far we may have gone.
export function fix() {
  if (!position) return null;
  const { latitude, longitude, accuracy, heading, speed } = position.coords;
  const ageS = Math.max(0, (Date.now() - position.heardMs) / 1000 - 1);
  const accuracy_m = Math.round(accuracy + ageS * Math.max(speed ?? 0, 1));
  return { lat: latitude, lon: longitude, accuracy_m, heading_deg: heading };
}

// iOS asks the driver, and only when this is called from a tap.
export function startSensing(handleFrame) {
  stopSensing();
  onFrame = handleFrame;
  globalThis.DeviceMotionEvent?.requestPermission?.().catch(() => {});
  addEventListener("devicemotion", onMotion);
  watch = navigator.geolocation?.watchPosition(onPosition, () => {}, { enableHighAccuracy: true });
  keepAwake();
}

export function stopSensing() {
  endFrame();
  removeEventListener("devicemotion", onMotion);
  if (watch != null) navigator.geolocation.clearWatch(watch);
  wakeLock?.release();
  watch = wakeLock = position = null;
  movedAt = -Infinity;
}

// The browser drops the lock whenever the page is hidden, and may refuse it on a low battery.
export async function keepAwake() {
  if (isAwake() || document.hidden) return;
  wakeLock = await navigator.wakeLock?.request("screen").catch(() => null);
}

export const isAwake = () => Boolean(wakeLock && !wakeLock.released);
export const hasMotion = () => performance.now() - movedAt < SILENT_MS;
export const hasPosition = () => Boolean(position && Date.now() - position.heardMs < NO_POSITION_MS);

// Motion may stop in the middle of a crash, and the frame must go all the same.
setInterval(() => performance.now() - movedAt > 500 && endFrame(), 500);
