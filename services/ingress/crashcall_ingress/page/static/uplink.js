// Posts the outbox, one request at a time. Each answer says where the vehicle's crash stands.

import * as outbox from "./outbox.js";

const PATIENCE_MS = 10_000;
const SILENT_MS = 6000;
const IDLE_MS = 2000;
const STATUS_EVERY_MS = 20_000;

export const link = { state: "connecting", crash: null, serving: true, heardAt: 0 };

let troublesNow = () => null;
let told = { troubles: "", at: 0 };
let posting = false;
let postedAt = -Infinity;

export const isOffline = () =>
  link.state === "offline" || (posting && performance.now() - postedAt > SILENT_MS);

export function startPosting(troubles) {
  troublesNow = troubles;
  setInterval(() => performance.now() - postedAt > IDLE_MS && post(), 250);
  addEventListener("online", post);
  post();
}

export async function post() {
  if (posting) return;
  posting = true;
  postedAt = performance.now();
  const body = { ...outbox.nextPost(), troubles: dueTroubles() };
  try {
    await exchange(body);
  } catch {
    link.state = "offline";
  }
  posting = false;
  if (link.state === "online" && !outbox.isEmpty()) post();
}

async function exchange(body) {
  const patience = new AbortController();
  setTimeout(() => patience.abort(), PATIENCE_MS * (1 + body.frames.length / 10));
  const options = { method: "POST", body: JSON.stringify(body), signal: patience.signal };
  const answer = await fetch(location.pathname, options);
  if (answer.status === 403) return Object.assign(link, { state: "revoked", crash: null });
  // A Wi-Fi's sign-in page may answer too, so only our own answer confirms anything.
  const { crash, serving } = await answer.json();
  if (!answer.ok || crash === undefined) throw new Error("not confirmed");
  outbox.confirm(body);
  Object.assign(link, { state: "online", crash, serving, heardAt: performance.now() });
  if (body.troubles) told = { troubles: String(body.troubles), at: performance.now() };
}

// A page that is out of use says so only once, since another phone may have taken over.
function dueTroubles() {
  const troubles = troublesNow();
  const news = String(troubles) !== told.troubles || !told.at;
  const inUse = !["hidden", "stopped"].includes(troubles?.[0]);
  return news || (inUse && performance.now() - told.at > STATUS_EVERY_MS) ? troubles : null;
}

// A hidden page may be frozen at once, and a beacon still leaves.
export function tellBeforeLeaving(troubles) {
  told = { troubles: "", at: 0 };
  navigator.sendBeacon(location.pathname, JSON.stringify({ troubles }));
}
