// One point or station, and the pointings that place it.

import {
  chosenInstrument,
  exclude,
  makeNext,
  needsTarget,
  targetName,
} from "../../core/instruments.js";
import { length } from "../../core/format.js";
import { action, button, buttons } from "../../parts/controls.js";
import {
  card,
  fromResult,
  listState,
  pageOf,
  row,
  rows,
  table,
  tableRow,
} from "../../parts/panels.js";
import { askRename } from "../../sheets/targets.js";
import { sightOf, sightsAt } from "./model.js";
import { sightDetail, sightTitle } from "./suspects.js";

const list = { ...listState(), limit: 6 };

export function markCard(mark, close) {
  const coordinate = (axis) =>
    tableRow("XYZ"[axis], [length.text(mark.xyz[axis]), length.text(mark.sigma[axis])]);
  const instrument = mark.kind !== "station" && chosenInstrument(needsTarget);
  return card(
    [
      mark.name,
      buttons(
        instrument && action("Make next", () => makeNext(instrument, targetName(mark.name))),
        button("Close", close),
      ),
    ],
    table(["", length.symbol, "σ"], [0, 1, 2].map(coordinate)),
    fromResult(sightsAt(mark.name), ({ sights }) => sightRows(sights.map(sightOf), mark)),
  );
}

function sightRows(sights, mark) {
  const worstFirst = sights.sort((a, b) => b.w - a.w);
  const { shown, more } = pageOf(list, worstFirst, sightTitle);
  return [rows(shown.map((sight) => sightRow(sight, mark))), more];
}

function sightRow(sight, mark) {
  const { record, station, target } = sight;
  const title = station && target === mark.name ? `From ${station}` : `To ${target}`;
  const edits = record && [
    button("Rename", () => askRename([record], targetName(target))),
    action("Exclude", () => exclude([record])),
  ];
  return row(record ?? sightTitle(sight), title, sightDetail(sight), edits);
}
