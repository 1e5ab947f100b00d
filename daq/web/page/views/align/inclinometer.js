// A component's roll and pitch by its inclinometer, beside those from its fiducials.

import { h } from "../../core/dom.js";
import { clock, tilt } from "../../core/format.js";
import { card, remark, table, tableRow } from "../../parts/panels.js";

export function inclinometerCard({ inclinometer }) {
  if (!inclinometer) return null;
  const { instrument, time, roll, pitch, problem } = inclinometer;
  const line = (title, text) => tableRow(title, [roll, pitch].map(text));
  return card(
    ["Inclinometer", h("small", `${instrument} at ${clock(time)} · ${tilt.symbol}`)],
    roll &&
      table(
        ["", "Roll", "Pitch"],
        [
          line("Offset", ({ value }) => tilt.signed(value)),
          line("σ", ({ sigma }) => tilt.text(sigma)),
          roll.difference !== null &&
            line("Minus fiducials'", ({ difference }) => tilt.signed(difference)),
        ],
      ),
    problem && remark(problem, "fail"),
  );
}
