// Setting out: where to turn for a nominal point, and how far the measured one is from it.

import { can, chosenInstrument, readsAngles } from "../core/instruments.js";
import { h } from "../core/dom.js";
import { length } from "../core/format.js";
import { update } from "../core/redraw.js";
import { excerpt } from "../core/results.js";
import { button, searchField } from "../parts/controls.js";
import { dock } from "../parts/dock.js";
import {
  card,
  choice,
  emptyState,
  fromResult,
  hint,
  listState,
  pageOf,
  rows,
  warnings,
} from "../parts/panels.js";
import { gauge, headline, verdictMark } from "../parts/readouts.js";
import { askFile } from "../sheets/files.js";
import { askPointMoved } from "../sheets/moved.js";
import { anglesCard } from "./setout/angles.js";

const state = { ...listState(), selected: null };

export const setoutView = {
  title: "Setout",
  content: () => fromResult(source(), content),
  dock: () => dock(readsAngles, state.selected),
};

function source() {
  return excerpt("setout", "screen/setout", { point: state.selected, wait: 0 });
}

function content(setout) {
  const instrument = chosenInstrument(readsAngles);
  const points = setout.listed.map(([name, distance, verdict]) => ({ name, distance, verdict }));
  if (!points.length) {
    state.selected = null; // Or the foot of the view would keep measuring under that name.
    return nothingToSetOut(setout);
  }
  // Chosen once: the point on screen must not change when a reading moves the list on.
  if (state.selected === null) {
    const first = points.find(({ name }) => name === instrument?.next) ?? points[0];
    update(state, { selected: first.name });
    return emptyState("Waiting for the result", "fetching the point");
  }
  const point = {
    name: state.selected,
    angles: setout.setout.filter(({ target }) => target === state.selected),
    measured: setout.points.find(({ name }) => name === state.selected),
  };
  return h(
    "div.columns.list-last",
    h(
      "div.stack",
      headline(point.name, "Measured minus nominal (ideal), ± at 95 %", point.measured?.verdict),
      warnings(setout.warnings),
      offsets(point.measured),
      instrument && turnsToAngles(instrument) && anglesCard(instrument, point),
      point.measured && button("I have moved it", () => askPointMoved(point.name)),
    ),
    pointsCard(points),
  );
}

function turnsToAngles(instrument) {
  return instrument.kind === "theodolite" || can(instrument, "motors");
}

function nothingToSetOut(setout) {
  const advice =
    "It takes nominal (ideal) points or a component, and a station that the network has placed.";
  const load = button("Load nominal (ideal) points", () => askFile("ideal"), { class: "primary" });
  return [emptyState("Nothing to set out yet", advice, load), warnings(setout.warnings)];
}

function offsets(measured) {
  if (!measured)
    return card("Offsets", hint("Measure this point from two stations, or with a distance."));
  const { offset, expanded, tolerance, verdicts } = measured;
  const limits = tolerance ? { lower: -tolerance, upper: tolerance } : {};
  const check = (axis) => ({
    value: offset[axis],
    expanded: expanded[axis],
    verdict: verdicts[axis],
    ...limits,
  });
  return [
    h(
      "div.gauges",
      ["dX", "dY", "dZ"].map((label, axis) => gauge(label, check(axis), length)),
    ),
    !tolerance && hint("No tolerance is set. The job's settings take one."),
  ];
}

function pointsCard(points) {
  const { shown, more } = pageOf(state, points, (point) => point.name);
  const passed = points.filter((point) => point.verdict === "pass").length;
  const judged = points.some((point) => point.verdict);
  const inTolerance = `${passed} of ${points.length} in tolerance`;
  return card(
    ["Nominal (ideal) points", judged && h("small", inTolerance)],
    searchField("Find a point", state),
    h("div.scrolling", rows(shown.map(pointChoice)), more),
  );
}

function pointChoice({ name, distance, verdict }) {
  const detail = distance === null ? "Not measured" : `${length.withUnit(distance)} off`;
  const choose = () => update(state, { selected: name });
  return choice(name, detail, name === state.selected, choose, verdictMark(verdict));
}
