// What this browser remembers: units, theme, and the instrument that it stands beside.

import { update } from "./redraw.js";

const KEY = "alignment-daq";

export const preferences = {
  angle: "gon",
  tilt: "mrad",
  length: "mm",
  theme: "auto",
  sound: "on",
  instrument: null,
  ...stored(),
};

export function prefer(changes) {
  update(preferences, changes);
  try {
    localStorage.setItem(KEY, JSON.stringify(preferences));
  } catch {
    // Storage may be switched off; the choice then lasts until the page is closed.
  }
}

function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return {};
  }
}
