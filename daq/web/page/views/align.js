// A component's six offsets, and the move of each adjuster that removes them.

import { chosenInstrument, makeNext, readsAngles } from "../core/instruments.js";
import { h } from "../core/dom.js";
import { count, length, tilt } from "../core/format.js";
import { update } from "../core/redraw.js";
import { excerpt } from "../core/results.js";
import { action, button, segments } from "../parts/controls.js";
import { surveyDock } from "../parts/dock.js";
import {
  card,
  emptyState,
  fromResult,
  remark,
  row,
  rows,
  table,
  tableRow,
  warnings,
} from "../parts/panels.js";
import { gauge, headline } from "../parts/readouts.js";
import { askFile } from "../sheets/files.js";
import { adjustersCard } from "./align/adjusters.js";
import { inclinometerCard } from "./align/inclinometer.js";
import { OFFSETS } from "./align/offsets.js";
import { isWatching } from "./align/watch/following.js";
import { watchWindow } from "./align/watch/window.js";

const state = { selected: null };

export const alignView = {
  title: "Align",
  content: () => (isWatching() ? watchWindow() : fromResult(source(), content)),
  dock: surveyDock,
};

function source() {
  return excerpt("components", "screen/components", { name: state.selected, wait: 0 });
}

function content({ listed, components }) {
  if (!components.length) {
    const load = button("Load a component", () => askFile("component"), { class: "primary" });
    return emptyState(
      "No component yet",
      "Its file gives the nominal (ideal) pose, the fiducials and the adjusters.",
      load,
    );
  }
  const component = components[0];
  const names = listed.map(([name]) => [name, name]);
  return [
    names.length > 1 &&
      segments("Component", names, component.name, (selected) => update(state, { selected })),
    component.now ? alignment(component) : notFiducialised(component),
  ];
}

function notFiducialised({ name, problem }) {
  const features = h("a.button", { href: "#features" }, "Go to the features");
  return emptyState(`The fiducials of ${name} are not known yet`, problem, features);
}

function alignment(component) {
  const { name, moves, now } = component;
  const stage = moves ? `After ${count(moves, "move")}` : "As found";
  return h(
    "div.columns.wide-first",
    { key: name },
    h(
      "div.stack",
      headline(name, `${stage}  · actual minus nominal (ideal), ± at 95 %`, now.verdict),
      now.problem && remark(now.problem, "fail"),
      warnings(now.warnings),
      now.offsets
        ? h(
            "div.gauges",
            OFFSETS.map((offset) => offsetGauge(offset, now)),
          )
        : waiting(now),
      now.offsets && h("div.later", detailsCard(component)),
    ),
    h("div.stack", adjustersCard(component), inclinometerCard(component), fiducialsCard(now)),
  );
}

function waiting({ needed }) {
  const advice = "Sight each from two stations, or with a distance.";
  return needed > 0 && emptyState(`Measure ${count(needed, "more fiducial")}`, advice);
}

function offsetGauge([key, label, quantity, ...senses], { offsets }) {
  const check = offsets[key];
  const sense = Math.abs(check.value) > check.expanded && senses[check.value < 0 ? 0 : 1];
  return gauge(label, check, quantity, { note: check.verdict !== "pass" && sense });
}

function fiducialsCard({ fiducials }) {
  const instrument = chosenInstrument(readsAngles);
  const fiducialRow = ([name, { measured, residual }]) => {
    const fit = residual ? `Fits within ${length.withUnit(Math.hypot(...residual))}` : "Measured";
    const next = instrument && action("Make next", () => makeNext(instrument, name));
    return row(name, name, measured ? fit : "Not measured", next);
  };
  return card("Fiducials", rows(Object.entries(fiducials).map(fiducialRow)));
}

function detailsCard({ moves, now, as_found: found }) {
  const line = (title, offsets, text) =>
    tableRow(
      title,
      OFFSETS.map(([key, , quantity]) => text(quantity, offsets[key])),
    );
  const value = (quantity, offset) => quantity.signed(offset.value);
  return card(
    ["In detail", h("small", `${length.symbol} and ${tilt.symbol}`)],
    table(
      ["", ...OFFSETS.map(([, label]) => label)],
      [
        moves > 0 && found.offsets && line("As found", found.offsets, value),
        line("Now", now.offsets, value),
        line("σ survey", now.offsets, (quantity, offset) => quantity.text(offset.sigma_survey)),
        line("σ fiducials", now.offsets, (quantity, offset) =>
          quantity.text(offset.sigma_fiducials),
        ),
      ],
    ),
  );
}
