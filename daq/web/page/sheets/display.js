import { h } from "../core/dom.js";
import { prefer, preferences } from "../core/preferences.js";
import { segments } from "../parts/controls.js";
import { openSheet } from "../parts/sheet.js";

const CHOICES = [
  ["angle", "Angles", { gon: "gon", deg: "Degrees", dms: "DMS" }],
  ["tilt", "Roll, pitch and yaw", { mrad: "mrad", small: "mgon or seconds" }],
  ["length", "Lengths", { mm: "mm", inch: "Inch" }],
  ["theme", "Theme", { auto: "Automatic", light: "Light", dark: "Dark" }],
  ["sound", "Sound", { on: "On", off: "Off" }],
];

export function askDisplay() {
  openSheet({ title: "Units and display", body: () => CHOICES.map(preference) });
}

function preference([key, label, options]) {
  const choose = (value) => prefer({ [key]: value });
  return h(
    "div.field",
    h("span", label),
    segments(label, Object.entries(options), preferences[key], choose),
  );
}
