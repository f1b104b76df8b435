// What the server has yet to confirm. Presses, and the frames around a jolt, outlive a dead spot.

import { recall, remember } from "./memory.js";

const JOLT_G = 1.8;
const FRAMES_BEFORE = 6;
const FRAMES_AFTER = 20;
const MAX_KEPT = 400; // about a megabyte
const FRAMES_A_POST = 30;
const SIGNALS_A_POST = 20;

let { frames, signals } = recall("outbox") ?? { frames: [], signals: [] };
let jolts = [];

const isKept = (frame) => frame.kept_for_g > 0;
const save = () => remember("outbox", { frames: frames.filter(isKept), signals });
const peakG = (frame) =>
  Math.max(...frame.accel_m_s2.map(([, x, y, z]) => Math.hypot(x, y, z))) / 9.81;

export function addFrame(frame) {
  frames.push(frame);
  const g = peakG(frame);
  if (g >= JOLT_G) {
    jolts.push({ g, lastSeq: frame.seq + FRAMES_AFTER });
    for (const lead of frames.slice(-FRAMES_BEFORE - 1)) keep(lead, g);
  }
  jolts = jolts.filter(({ lastSeq }) => frame.seq <= lastSeq);
  for (const jolt of jolts) keep(frame, jolt.g);
  trim();
  if (isKept(frame)) save();
}

const keep = (frame, g) => (frame.kept_for_g = Math.max(frame.kept_for_g ?? 0, g));

// Quiet frames are only a lead-in. On a long, rough road with no signal, the mildest jolts go.
function trim() {
  frames = frames.filter((frame, i) => isKept(frame) || i >= frames.length - FRAMES_BEFORE);
  if (frames.length > MAX_KEPT) {
    const older = frames.slice(0, -FRAMES_BEFORE);
    const mildest = older.reduce((a, b) => (b.kept_for_g < a.kept_for_g ? b : a));
    frames = frames.filter((frame) => frame !== mildest);
  }
}

export function addSignal(signal) {
  signals.push(signal);
  save();
}

export const nextPost = () => ({
  frames: frames.slice(0, FRAMES_A_POST),
  signals: signals.slice(0, SIGNALS_A_POST),
});

export function confirm(post) {
  frames = frames.filter((frame) => !post.frames.includes(frame));
  signals = signals.filter((signal) => !post.signals.includes(signal));
  if (post.signals.length || post.frames.some(isKept)) save();
}

export const isEmpty = () => frames.length + signals.length === 0;
export const lastUnsentPress = () => signals.at(-1)?.kind;
export const hardestUnsentG = () => Math.max(0, ...frames.map((frame) => frame.kept_for_g ?? 0));
