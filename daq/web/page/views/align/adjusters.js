// How far to move each adjuster. No move is shown while the offsets themselves are in doubt.

import { instruments, readsAngles } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { length, number } from "../../core/format.js";
import { button } from "../../parts/controls.js";
import { icon } from "../../parts/icons.js";
import { card, hint, remark, row } from "../../parts/panels.js";
import { askMoved } from "../../sheets/moved.js";

const WAYS = [
  ["back", "forward"],
  ["right", "left"],
  ["down", "up"],
];
const ALONG_AN_AXIS = 0.999; // Cosine.

export function adjustersCard({ name, now }) {
  const moved = () => askMoved(name, Object.keys(now.fiducials), instruments(readsAngles));
  return card(
    ["Adjusters", now.verdict === "pass" && h("small", "No move is needed")],
    now.offsets ? moves(now) : hint("The moves follow once the offsets are known."),
    button("I have moved it", moved, { class: now.trusted && now.verdict !== "pass" && "primary" }),
  );
}

function moves({ adjusters, adjustable_freedoms: freedoms, trusted, verdict }) {
  if (!trusted) return remark("Do not move it yet: resolve the warnings first.", "fail");
  if (!adjusters.length) return hint("The component's file lists none.");
  return [
    h("ul.rows.moves", { class: verdict }, adjusters.map(adjusterRow)),
    freedoms < 6 && remark(`They can correct only ${freedoms} of the six offsets.`, "undecided"),
  ];
}

function adjusterRow({ name, move, sigma, turns, direction }) {
  const sense = turns < 0 ? "anticlockwise" : "clockwise";
  const turning = turns !== null && [icon(sense), `${number.text(Math.abs(turns))} turns ${sense}`];
  const distance = [h("span.value", length.signed(move)), h("span.unit", length.symbol)];
  const detail = [wayOf(move, direction), `σ ${length.text(sigma)}`].filter(Boolean).join(" · ");
  return row(name, name, turning, h("p.move", distance, h("small", detail)));
}

function wayOf(move, direction) {
  const size = Math.hypot(...direction);
  const axis = direction.findIndex((part) => Math.abs(part) > ALONG_AN_AXIS * size);
  return WAYS[axis]?.[move * direction[axis] < 0 ? 0 : 1];
}
