// What the job has shown of an instrument's own errors, and putting that into force.

import { entryOf, instruct } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { count, fineLength, partsPerMillion, smallAngle } from "../../core/format.js";
import { result, soundResult, staleness } from "../../core/results.js";
import { action, buttons } from "../../parts/controls.js";
import { card, hint, remark, veil, warnings } from "../../parts/panels.js";
import { figure } from "../../parts/readouts.js";

const AXIS_ERRORS = { collimation: "Collimation", index: "Index", trunnion: "Trunnion" };
const GON_PER_RAD = 200 / Math.PI;

export function calibrationCards(instrument) {
  const found = soundResult("calibrations");
  if (!found) return result("calibrations") && remark(result("calibrations").problem, "fail");
  const cards = [
    [found.axis_errors, axisErrorsCard],
    [found.repeatability, repeatabilityCard],
    [found.plates, plateCard],
  ].flatMap(([entries, draw]) => {
    const own = entryOf(instrument, entries);
    return own ? [draw(own, instrument)] : [];
  });
  return cards.length > 0 && veil(staleness("calibrations"), cards);
}

function axisErrorsCard(errors, instrument) {
  const { pairs, problem, applied } = errors;
  const estimate = ([key, label]) =>
    figure(label, smallAngle.signed(errors[key]?.value), {
      unit: smallAngle.symbol,
      note: errors[key] ? `σ ${smallAngle.text(errors[key].sigma)}` : "needs steep sights",
    });
  const inForce = applied && Object.keys(AXIS_ERRORS).map((key) => smallAngle.signed(applied[key]));
  return card(
    ["Axis errors", h("small", `from ${count(pairs, "pair")} of faces`)],
    problem
      ? remark(problem, "undecided")
      : h("div.figures", Object.entries(AXIS_ERRORS).map(estimate)),
    hint(applied ? `In force: ${inForce.join(", ")} ${smallAngle.symbol}` : "Not applied."),
    enforcement(instrument, "calibration", !problem, applied),
  );
}

function repeatabilityCard(test) {
  const spread = (label, { sigma, dof, stated, meets }) => {
    const judged = stated && `${meets ? "meets" : "misses"} ${smallAngle.text(stated)} · `;
    const tone = stated && (meets ? "pass" : "fail");
    return figure(label, smallAngle.text(sigma), {
      unit: smallAngle.symbol,
      note: [judged, `dof ${dof}`],
      tone,
    });
  };
  return card(
    "Repeatability",
    test.problem
      ? hint(test.problem)
      : h("div.figures", spread("σ of hz", test.hz), spread("σ of zenith", test.zenith)),
    test.left_out?.length > 0 && hint(`Without ${test.left_out.join(", ")}.`),
  );
}

function plateCard(plate, instrument) {
  const { problem, alpha, gamma, sigma, applied, balls = [] } = plate;
  const doubted = balls.filter((ball) => ball.problem);
  const figures = () => [
    figure("Squareness", smallAngle.signed(alpha * GON_PER_RAD), { unit: smallAngle.symbol }),
    figure("Scale, x to y", partsPerMillion.signed(gamma), { unit: partsPerMillion.symbol }),
    figure("σ of a centre", fineLength.text(sigma), { unit: fineLength.symbol }),
  ];
  return card(
    "Ball plate",
    problem ? hint(problem) : h("div.figures", figures()),
    !problem &&
      warnings(doubted.map((ball) => `${ball.name}, position ${ball.position}: ${ball.problem}`)),
    hint(applied ? "In force for later points." : "Not applied."),
    enforcement(instrument, "correction", !problem, applied),
  );
}

function enforcement(instrument, path, known, applied) {
  return buttons(
    action("Apply", () => instruct(instrument, path), { disabled: !known }),
    action("Withdraw", () => instruct(instrument, path, {}, "DELETE"), { disabled: !applied }),
  );
}
