// How far to move each adjuster. No move is shown while the offsets themselves are in doubt.

import { instruments, readsAngles } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { length } from "../../core/format.js";
import { button, buttons } from "../../parts/controls.js";
import { card, hint, remark, row } from "../../parts/panels.js";
import { askMoved } from "../../sheets/moved.js";
import { askWatch } from "../../sheets/watch.js";
import { turnsOf, wayOf } from "./moves.js";
import { beginWatch } from "./watch/following.js";
import { travelsOf } from "./watch/travels.js";

export function adjustersCard(component) {
  const { name, now } = component;
  const watch = () => askWatch(component, (choice) => beginWatch(component, choice));
  const isTurned = Object.keys(travelsOf(component)).length > 0;
  const mustMove = now.trusted && now.verdict !== "pass";
  const moved = () => askMoved(name, Object.keys(now.fiducials), instruments(readsAngles));
  return card(
    ["Adjusters", now.verdict === "pass" && h("small", "No move is needed")],
    isTurned && remark("Adjusters have been turned since it was measured.", "undecided"),
    now.offsets ? moves(now) : hint("The moves follow once the offsets are known."),
    buttons(
      instruments(readsAngles).length > 0 && button("Watch it move", watch),
      button("I have moved it", moved, { class: mustMove && "primary" }),
    ),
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
  const turning = turns !== null && turnsOf(turns);
  const distance = [h("span.value", length.signed(move)), h("span.unit", length.symbol)];
  const detail = [wayOf(move, direction), `σ ${length.text(sigma)}`].filter(Boolean).join(" · ");
  return row(name, name, turning, h("p.move", distance, h("small", detail)));
}
