// A level's present run: how it closes, and whether its sights are balanced.

import { h } from "../../core/dom.js";
import { count, length } from "../../core/format.js";
import { isLevel } from "../../core/instruments.js";
import { card, fromResult, hint, table, tableRow, warnings } from "../../parts/panels.js";
import { figure } from "../../parts/readouts.js";

const LISTED_SETUPS = 5;

export function levellingCard(instrument) {
  if (!isLevel(instrument)) return null;
  const draw = ({ runs }) => {
    const run = runs.findLast((each) => each.instrument === instrument.name);
    return run ? runFigures(run) : hint("Read the backsight first, and the foresight last.");
  };
  return card("Levelling run", fromResult("levelling", draw));
}

function runFigures(run) {
  const rise = { unit: length.symbol, note: `${run.start} to ${run.end}` };
  const way = `${count(run.setups.length, "set-up")}, ${metres(run.length)} m`;
  return [
    h(
      "div.figures",
      figure("Height difference", length.signed(run.dh), rise),
      misclosure(run.closure),
      figure("Sight balance", metres(run.balance, "+"), { unit: "m", note: way }),
    ),
    warnings(run.warnings),
    table(
      ["Set-up", "Sights", `dh (${length.symbol})`, "Balance (m)"],
      run.setups.slice(-LISTED_SETUPS).reverse().map(setupRow),
    ),
  ];
}

function misclosure(closure) {
  if (!closure) return figure("Misclosure", "–", { note: "Not closed yet" });
  const { point, limit, within } = closure;
  return figure("Misclosure", length.signed(closure.misclosure), {
    unit: length.symbol,
    tone: within ? "pass" : "fail",
    note: `On ${point}, ${within ? "within" : "BEYOND"} ±${length.text(limit)}`,
  });
}

function setupRow({ setup, backsight, foresight, dh, balance }) {
  const sights = `${backsight} → ${foresight ?? "…"}`;
  return tableRow(setup, [sights, length.signed(dh), metres(balance, "+")], { key: setup });
}

/** Sights are paced out, so tenths of a metre will do, whatever the chosen unit. */
function metres(mm, plus = "") {
  if (mm === null) return "–";
  const tenths = Math.round(mm / 100);
  return (tenths < 0 ? "−" : tenths > 0 ? plus : "") + (Math.abs(tenths) / 10).toFixed(1);
}
