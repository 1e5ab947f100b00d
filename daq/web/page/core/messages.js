// What the crew is told about its own commands. A failure stays until it is dismissed.

import { preferences } from "./preferences.js";
import { update } from "./redraw.js";

const NOTE_MS = 3000;

export const messages = { alarm: null, note: null };

let noteTimer;
let audio;

export function raiseAlarm(title, text) {
  update(messages, { alarm: { title, text }, note: null });
  sound({ hertz: 196, seconds: 0.6, type: "square" });
  navigator.vibrate?.([200, 100, 200]);
}

export function dismissAlarm() {
  update(messages, { alarm: null });
}

export function tell(note) {
  update(messages, { note });
  clearTimeout(noteTimer);
  noteTimer = setTimeout(() => update(messages, { note: null }), NOTE_MS);
}

/** The observer's eye is at the telescope, so a stored reading is also heard. */
export function chirp() {
  sound({ hertz: 1320, seconds: 0.08, type: "sine" });
}

function sound({ hertz, seconds, type }) {
  if (preferences.sound !== "on") return;
  audio ??= new AudioContext();
  const tone = new OscillatorNode(audio, { frequency: hertz, type });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + seconds);
}
