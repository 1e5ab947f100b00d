// The adjusted network: how good it is, where it is, and what it needs.

import { h } from "../core/dom.js";
import { count, length, number } from "../core/format.js";
import { update } from "../core/redraw.js";
import { button, searchField } from "../parts/controls.js";
import { surveyDock } from "../parts/dock.js";
import {
  card,
  choosing,
  emptyState,
  fromResult,
  hint,
  listState,
  pageOf,
  table,
  tableRow,
} from "../parts/panels.js";
import { figure } from "../parts/readouts.js";
import { map, reveal } from "../plots/map.js";
import { adviceCard, missingCard } from "./network/advice.js";
import { markCard } from "./network/mark.js";
import { networkOf } from "./network/model.js";
import { suspectsCard } from "./network/suspects.js";
import { warningsCard } from "./network/warnings.js";

// Each reading changes every number of the table, and laying out many rows would hold up a tablet.
const FIRST_ROWS = 12;

const state = { ...listState(), limit: FIRST_ROWS, selected: null };

export const networkView = {
  title: "Network",
  content: () => fromResult("map", content),
  dock: surveyDock,
};

function content(adjustment) {
  const network = networkOf(adjustment);
  const selected = network.marks.get(state.selected);
  const select = (name) => update(state, { selected: name });
  const hasMap = network.placed.length > 0; // Levelling alone gives none.
  if (adjustment.problem) {
    const job = h("a.button", { href: "#job" }, "Go to the files and settings");
    return [emptyState("No network yet", adjustment.problem, job), warningsCard(adjustment)];
  }
  return [
    h(
      "div.columns.wide-first",
      h(
        "div.stack",
        statistics(adjustment, network),
        hasMap ? map(network, selected, select) : coordinates(network, adjustment),
      ),
      h(
        "div.stack",
        selected && markCard(selected, () => select(null)),
        warningsCard(adjustment),
        suspectsCard(adjustment, network),
        missingCard(adjustment),
        adviceCard(),
      ),
    ),
    hasMap && coordinates(network, adjustment),
  ];
}

function statistics({ sigma0, dof, global_test: test }, { points, stations, weakest }) {
  const expected = test && `expected ${number.text(test.lower)} to ${number.text(test.upper)}`;
  const tone = test && !test.passed && (sigma0 > test.upper ? "fail" : "undecided");
  return h(
    "section.card.figures.statistics",
    figure("Sigma0", number.text(dof ? sigma0 : null), {
      note: expected ?? "nothing checks it yet",
      tone,
    }),
    figure("Redundancy", dof, { note: "degrees of freedom" }),
    figure("Points", points.length, { note: `from ${count(stations.length, "set-up")}` }),
    figure("Weakest", length.text(weakest?.worst), {
      unit: length.symbol,
      note: weakest && `1 σ at ${weakest.name}`,
    }),
  );
}

function coordinates(network, { datum, earth }) {
  const { shown, more } = pageOf(state, network.listed, (mark) => mark.name);
  const headings = ["Name", "X", "Y", "Z", "σ X", "σ Y", "σ Z"];
  return card(
    [
      "Coordinates",
      h("small", `${length.symbol} · datum: ${datum}`),
      searchField("Find a point", state),
    ],
    earth?.model === "sphere" && hint(`On ${earth.description}.`),
    table(
      headings,
      shown.map((mark) => coordinateRow(mark, network)),
    ),
    more,
  );
}

function coordinateRow(mark, network) {
  const choose = choosing(() => {
    update(state, { selected: mark.name });
    reveal(mark, network);
  });
  const name = button(mark.name, choose, { class: "link" });
  const sigmas = mark.sigma.map((mm) => (mark.fixed ? "fixed" : length.text(mm)));
  const cells = [...mark.xyz.map((mm) => length.text(mm)), ...sigmas];
  return tableRow(name, cells, { key: mark.name, class: mark.suspect && "suspect" });
}
