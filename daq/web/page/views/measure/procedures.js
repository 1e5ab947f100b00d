// The procedures that an instrument can run, and how the last one ended.

import { runningProcedure } from "../../core/instruments.js";
import { button, buttons } from "../../parts/controls.js";
import { card, remark, warnings } from "../../parts/panels.js";
import { PROCEDURES } from "../../parts/procedure.js";
import { askInspection, askPlate, askRepeatability, askRounds } from "../../sheets/procedures.js";

const STARTERS = {
  theodolite: { rounds: askRounds, repeatability: askRepeatability },
  tracker: { rounds: askRounds, repeatability: askRepeatability },
  cmm: { inspection: askInspection, plate: askPlate },
};
const TONES = { done: "pass", stopped: "undecided", failed: "fail" };
const LISTED_WARNINGS = 5;

export function proceduresCard(instrument) {
  const { procedure } = instrument;
  const running = Boolean(runningProcedure(instrument));
  const starter = ([name, ask]) =>
    button(PROCEDURES[name], () => ask(instrument), { disabled: running });
  const starters = Object.entries(STARTERS[instrument.kind] ?? {});
  if (!starters.length && !procedure) return null;
  return card(
    "Procedures",
    buttons(starters.map(starter)),
    procedure && !running && outcome(procedure),
    procedure && warnings(procedure.warnings.slice(-LISTED_WARNINGS)),
  );
}

function outcome({ name, state, done, total, problem }) {
  const tone = state === "done" && done < total ? "undecided" : TONES[state];
  const title = PROCEDURES[name] ?? name;
  return remark(`${title}: ${state}, with ${done} of ${total}. ${problem ?? ""}`, tone);
}
