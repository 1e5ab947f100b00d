// The six offsets, with what a negative and a positive one mean, looking along the component.

import { length, tilt } from "../../core/format.js";

export const SHIFTS = [
  ["along", "Along", length, "too far back", "too far forward"],
  ["across", "Across", length, "too far right", "too far left"],
  ["up", "Up", length, "too low", "too high"],
];

export const OFFSETS = [
  ...SHIFTS,
  ["roll", "Roll", tilt, "left side low", "left side high"],
  ["pitch", "Pitch", tilt, "front high", "front low"],
  ["yaw", "Yaw", tilt, "front to the right", "front to the left"],
];
