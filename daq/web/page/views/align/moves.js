// An adjuster's move in words.

import { number } from "../../core/format.js";
import { icon } from "../../parts/icons.js";

const WAYS = [
  ["back", "forward"],
  ["right", "left"],
  ["down", "up"],
];
const ALONG_AN_AXIS = 0.999; // Cosine.

export function turnsOf(turns) {
  const sense = turns < 0 ? "anticlockwise" : "clockwise";
  return [icon(sense), `${number.text(Math.abs(turns))} turns ${sense}`];
}

/** Undefined for an adjuster that pushes along no axis. */
export function wayOf(move, direction) {
  const size = Math.hypot(...direction);
  const axis = direction.findIndex((part) => Math.abs(part) > ALONG_AN_AXIS * size);
  return WAYS[axis]?.[move * direction[axis] < 0 ? 0 : 1];
}
