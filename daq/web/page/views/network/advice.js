// What the network lacks, and the pointings that would do it most good.

import { instrumentAt, isEarlierPlace, makeNext } from "../../core/instruments.js";
import { length } from "../../core/format.js";
import { action } from "../../parts/controls.js";
import { card, fromResult, hint, listState, pageOf, row, rows } from "../../parts/panels.js";
import { sightTitle } from "./suspects.js";

const missing = { ...listState(), limit: 4 };

export function missingCard({ unsolved }) {
  const items = unsolved.filter(({ name }) => !isEarlierPlace(name));
  const { shown, more } = pageOf(missing, items, ({ name }) => name);
  const lines = shown.map(({ name, reason }) => row(name, name, reason));
  return items.length > 0 && card("Still missing", rows(lines), more);
}

export function adviceCard() {
  const content = ({ pointings }) =>
    pointings.length
      ? rows(pointings.map(adviceRow))
      : hint("No suggestion from where the instruments stand.");
  return card("Measure next", fromResult("advice", content));
}

function adviceRow(pointing) {
  const { station, target, sigma_before: before, sigma_after: after } = pointing;
  const instrument = instrumentAt(station);
  const how = pointing.with_distance ? ", with distance" : "";
  return row(
    sightTitle(pointing),
    sightTitle(pointing),
    `σ from ${length.text(before)} to ${length.withUnit(after)}${how}`,
    instrument && action("Make next", () => makeNext(instrument, target)),
  );
}
