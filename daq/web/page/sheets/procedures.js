// Starting a procedure. Wherever an instrument is about to move, the sheet says so first.

import { distanceIsOptional, mayDrive, startProcedure } from "../core/instruments.js";
import { number, smallAngle } from "../core/format.js";
import { checkField, linesField, linesOf, numberField, selectField } from "../parts/controls.js";
import { hint, remark } from "../parts/panels.js";
import { PROCEDURES } from "../parts/procedure.js";
import { openSheet } from "../parts/sheet.js";

const USUAL_FACE_LIMIT_GON = 0.02;
const TURNS = [
  ["100", "Anticlockwise, seen from above"],
  ["-100", "Clockwise"],
];

export function askRounds(instrument) {
  ask(instrument, "rounds", {
    fields: () => [
      hint("Every target of the list in face I, then back in face II. Poor pairs are repeated."),
      numberField("Sets", "sets", number, 1, { required: true }),
      numberField("Largest difference of the faces", "limit", smallAngle, USUAL_FACE_LIMIT_GON, {
        required: true,
      }),
      distanceIsOptional(instrument) && checkField("With distances", "distance", false),
      motion(instrument, "motors"),
    ],
    options: (values) => ({
      sets: number.parse(values.sets),
      hz_limit: smallAngle.parse(values.limit),
      zenith_limit: smallAngle.parse(values.limit),
      distance: "distance" in values,
    }),
  });
}

export function askRepeatability(instrument) {
  ask(instrument, "repeatability", {
    fields: () => [
      hint("The list's targets in both faces, after ISO 17123-3. They stay out of the network."),
      numberField("Series", "series", number, 1, { required: true }),
      numberField("Sets in each", "sets", number, 3, { required: true }),
      numberField("The maker's figure", "sigma", smallAngle, null, { placeholder: "Optional" }),
      motion(instrument, "motors"),
    ],
    options: (values) => ({
      series: number.parse(values.series),
      sets: number.parse(values.sets),
      sigma: smallAngle.parse(values.sigma),
    }),
  });
}

/** Without `features`, the whole plan. */
export function askInspection(instrument, features) {
  const what = features?.join(", ") ?? "every feature of the plan";
  ask(instrument, "inspection", {
    fields: () => [
      hint(`Probes ${what} afresh; earlier points no longer count.`),
      motion(
        instrument,
        "probe",
        "Its first move is straight up, and the plan knows of no clamps.",
      ),
    ],
    options: () => ({ features }),
  });
}

export function askPlate(instrument) {
  ask(instrument, "plate", {
    fields: () => [
      hint("You probe each ball, turn the plate by a right angle, and probe each again."),
      linesField("The balls, one name a line", "balls", ["B1", "B2", "B3", "B4"]),
      numberField("Points on each", "points", number, 5, { required: true }),
      selectField("The plate will be turned", "turn", TURNS, "100"),
    ],
    options: (values) => ({
      balls: linesOf(values.balls),
      points: number.parse(values.points),
      turn: Number(values.turn),
      by_hand: true,
    }),
  });
}

function ask(instrument, name, { fields, options }) {
  openSheet({
    title: `${PROCEDURES[name]} on ${instrument.name}`,
    confirm: "Start",
    body: fields,
    submit: (values) =>
      startProcedure(instrument, name, { by_hand: "by_hand" in values, ...options(values) }),
  });
}

function motion(instrument, capability, caution = "") {
  if (!mayDrive(instrument, capability)) return hint("You will be asked for each reading.");
  return [
    remark(`${instrument.name} will move by itself. ${caution}`, "undecided"),
    checkField("Ask me for each reading instead", "by_hand", false),
  ];
}
