// The alarm. A browser lets a page sound only after a tap.

let audio = null;

export function allowSound() {
  // Safari otherwise obeys the phone's silent switch.
  if (navigator.audioSession) navigator.audioSession.type = "playback";
  audio ??= new AudioContext();
  audio.resume();
}

export const isMuted = () => audio?.state !== "running";

function play(pitchesHz, eachS) {
  if (isMuted()) return;
  navigator.vibrate?.(pitchesHz.length * eachS * 1000);
  pitchesHz.forEach((hz, index) => {
    const tone = new OscillatorNode(audio, { type: "square", frequency: hz });
    tone.connect(audio.destination);
    tone.start(audio.currentTime + index * eachS);
    tone.stop(audio.currentTime + (index + 0.9) * eachS);
  });
}

export const siren = () => play([1320, 880, 1320, 880], 0.2);
export const falling = () => play([660, 520, 390], 0.2);
export const rising = () => play([520, 780], 0.12);
