// Which target or feature comes next, and which one a reading belongs to.

import { get, instrumentPath } from "../core/api.js";
import { instruct, isCmm, needsTarget, rename } from "../core/instruments.js";
import { h } from "../core/dom.js";
import { length } from "../core/format.js";
import { update } from "../core/redraw.js";
import {
  action,
  button,
  linesField,
  linesOf,
  numberField,
  selectField,
  textField,
} from "../parts/controls.js";
import { hint, listState, pageOf } from "../parts/panels.js";
import { closeSheet, openSheet } from "../parts/sheet.js";
import { askFile } from "./files.js";

const SHAPES = ["line", "plane", "circle", "sphere", "cylinder", "cone"];
const SIDES = [
  ["", "As seen from the instrument"],
  ["inner", "Inner: a bore"],
  ["outer", "Outer: a shaft"],
];
const SIDES_OF_PLANE = [
  SIDES[0],
  ["outer", "Towards greater X, Y or Z, as on a floor"],
  ["inner", "Towards smaller X, Y or Z, as on a ceiling"],
];

export function askNext(instrument, typed = "") {
  const list = { ...listState(), names: [], shape: "" };
  // The list is only a help: without it a name can still be typed.
  targetListOf(instrument).then(
    ({ names, done }) => {
      update(list, { names: [...names.slice(done), ...names.slice(0, done)] });
    },
    () => {},
  );
  const oninput = (event) => update(list, { query: event.target.value });
  const shapes = [["", "As planned"], ...SHAPES.map((shape) => [shape, shape])];
  openSheet({
    title: `Next ${isCmm(instrument) ? "feature" : "target"} for ${instrument.name}`,
    confirm: "Make it next",
    body: () => [
      textField("Name", "name", { value: typed, required: true, autofocus: true, oninput }),
      isCmm(instrument) && selectField("Fit as", "shape", shapes, ""),
      needsTarget(instrument) && surveyedFeatureFields(list),
      listedNames(instrument, list),
    ],
    submit: ({ name, shape, side, offset }) =>
      instruct(instrument, "select", {
        name,
        shape: shape || null,
        side: side || null,
        offset: length.parse(offset ?? ""),
      }),
  });
}

/** With a shape, the name is a feature's, and its points are named as they are measured. */
function surveyedFeatureFields(list) {
  const shapes = [["", "One target"], ...SHAPES.map((shape) => [shape, `Points on a ${shape}`])];
  const sides = list.shape === "plane" ? SIDES_OF_PLANE : SIDES;
  const onchange = (event) => update(list, { shape: event.target.value });
  return [
    h("div", { onchange }, selectField("Measure", "shape", shapes, "")),
    !["", "line"].includes(list.shape) && selectField("Side", "side", sides, ""),
    list.shape !== "" &&
      numberField("Offset to the surface", "offset", length, null, {
        placeholder: "The reflector's radius",
      }),
  ];
}

export async function askTargetList(instrument) {
  const { names } = await targetListOf(instrument);
  openSheet({
    title: `List for ${instrument.name}`,
    confirm: "Start this list",
    body: () => [
      linesField("One name a line", "names", names),
      button("Load from a file…", () => askFile("targets", instrument)),
    ],
    submit: (values) => setList(instrument, linesOf(values.names)),
  });
}

export function setList(instrument, names) {
  return instruct(instrument, "agenda", { names }, "PUT");
}

export function askRename(records, name) {
  openSheet({
    title: name ? `Rename ${name}` : "Name these points",
    confirm: "Rename",
    body: () => [
      textField("Right name", "name", { value: name, required: true, autofocus: true }),
      hint("The reading itself stays in the journal as it was taken."),
    ],
    submit: (values) => rename(records, values.name),
  });
}

function targetListOf(instrument) {
  return get(instrumentPath(instrument, "agenda"));
}

function listedNames(instrument, list) {
  const { shown, more } = pageOf(list, list.names, (name) => name);
  const pick = (name) => () => instruct(instrument, "select", { name }).then(closeSheet);
  return h(
    "div.names",
    shown.map((name) => action(name, pick(name), { key: name })),
    more,
  );
}
