// The readings as they were taken, with the crew's corrections to them.

import { exclude, include } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { clock } from "../../core/format.js";
import { memo } from "../../core/memo.js";
import { loadEarlierReadings, recentReadings } from "../../core/readings.js";
import { soundResult, staleness } from "../../core/results.js";
import { action, button, searchField } from "../../parts/controls.js";
import { card, hint, listState, pageOf, row, rows, veil, warnings } from "../../parts/panels.js";
import { askRename } from "../../sheets/targets.js";
import { figuresOf, valuesOf } from "./values.js";

const list = listState();

const corrected = memo((readings, { excluded = [], renamed = [], setups = [] }) => {
  const byRecord = (edits, key) =>
    new Map(edits.flatMap((edit) => edit.records.map((n) => [n, edit[key]])));
  const [reasons, names] = [byRecord(excluded, "reason"), byRecord(renamed, "name")];
  const splits = setups.filter((setup) => setup.since);
  return readings.map((reading) => ({
    ...reading,
    name: names.get(reading.position) ?? reading.target ?? reading.feature,
    station: splits.findLast((setup) => takesOver(setup, reading))?.station ?? reading.station,
    excluded: reasons.get(reading.position),
  }));
});
const NO_CORRECTIONS = {};

export function lastReading({ last, last_text: description }) {
  if (!last) return null;
  const name = last.target ?? last.feature ?? namelessTitle(last);
  return card(
    ["Last reading", h("small", h("b", name), ` at ${clock(last.time)}`)],
    figuresOf(last, description),
    warnings(last.warnings ?? []),
  );
}

export function readingsCard() {
  const { readings, complete, behind } = recentReadings();
  const all = corrected(readings, soundResult("overview") ?? NO_CORRECTIONS);
  const { shown, more } = pageOf(
    list,
    all,
    (each) => `${each.name} ${each.station} ${each.instrument}`,
  );
  const earlier = action("Look further back", loadEarlierReadings, { class: "more" });
  return card(
    ["Readings", searchField("Find a reading", list)],
    veil(
      staleness("overview") ?? (behind && "fetching the new readings"),
      h("div.scrolling", rows(shown.map(readingRow)), more || (!complete && earlier)),
      !shown.length &&
        hint(list.query ? "None matches." : "Each reading appears here once it is on disk."),
    ),
  );
}

/** A set-up that was declared after the event takes over the pointings since the knock. */
function takesOver(setup, { job, instrument, seq }) {
  return (
    setup.job === job && setup.instrument === instrument && setup.since <= seq && seq < setup.seq
  );
}

function readingRow(reading) {
  const { position, name, excluded } = reading;
  const source = h(
    "span.source",
    ` ${reading.station ?? reading.instrument} · ${clock(reading.time)}`,
  );
  const title = [h(excluded ? "s" : "span", name ?? namelessTitle(reading)), source];
  const isNamed = "target" in reading || "feature" in reading;
  if (excluded) {
    return row(
      position,
      title,
      `Excluded: ${excluded}`,
      action("Include", () => include([position])),
    );
  }
  return row(
    position,
    title,
    [valuesOf(reading), reading.warnings?.map((warning) => h("em", warning))],
    isNamed && button("Rename", () => askRename([position], name)),
    action("Exclude", () => exclude([position])),
  );
}

/** What stands in for the name of a reading that has none. */
function namelessTitle(reading) {
  return "feature" in reading ? "No feature" : reading.kind;
}
