// Browsers keep a page silent until it has been touched, so the button shows the true state.

import { byId } from "./dom.js";

const TUNES_HZ = {
  emergency: [880, 660, 880, 660, 880, 660, 880, 660],
  notice: [660, 880],
  lost: [440, 330, 220],
};
const NOTE_S = 0.22;

const audio = new AudioContext();
let muted = false; // not remembered: the next shift must not inherit a silent console

const audible = () => !muted && audio.state === "running";

export function play(tune) {
  if (!audible()) return;
  TUNES_HZ[tune].forEach((frequency, number) => {
    const start = audio.currentTime + number * NOTE_S;
    const volume = new GainNode(audio);
    volume.gain.setValueAtTime(0.4, start).exponentialRampToValueAtTime(0.02, start + NOTE_S);
    const note = new OscillatorNode(audio, { type: "triangle", frequency });
    note.connect(volume).connect(audio.destination);
    note.start(start);
    note.stop(start + NOTE_S);
  });
}

function showState() {
  byId("sound").textContent = audible() ? "Sound on" : "Sound off";
  byId("sound").classList.toggle("warning", !audible());
}

byId("sound").addEventListener("click", async () => {
  muted = audible();
  await audio.resume();
  showState();
  play("notice");
});
for (const name of ["click", "keydown"]) {
  addEventListener(name, ({ target }) => target !== byId("sound") && audio.resume());
}
audio.addEventListener("statechange", showState);
showState();
