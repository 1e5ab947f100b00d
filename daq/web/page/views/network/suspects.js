// What looks wrong in the network, each with its remedy.

import { exclude, instrumentAt, makeNext, rename, targetName } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { count, length, number, smallAngle } from "../../core/format.js";
import { command, link } from "../../core/link.js";
import { soundResult, staleness } from "../../core/results.js";
import { action, buttons } from "../../parts/controls.js";
import { card, hint, row, rows } from "../../parts/panels.js";
import { splitSetup } from "../../sheets/setup.js";
import { sightOf, sightsAt } from "./model.js";

const LISTED = 4;
const DIAGNOSES = { misnamed, moved: stationMoved, component: movedUnannounced };

export function suspectsCard({ hints, dof, suspect_count: suspectCount }, network) {
  const explained = new Set(hints.map((each) => each.record));
  const suspects = network.suspects.filter((sight) => !explained.has(sight.record));
  const unlisted = suspectCount - network.suspects.length + Math.max(suspects.length - LISTED, 0);
  const clean = !hints.length && !suspects.length;
  const caution = hints.length ? "Try the remedy above first" : "Take the first one first";
  return card(
    "Suspect pointings",
    clean &&
      hint(dof ? "None stands out." : "Nothing can be checked until points have spare rays."),
    hints.map((each) => DIAGNOSES[each.kind](each)),
    link.status.network?.diagnosing && hint("Looking for the cause…"),
    suspects.length + hints.length > 1 &&
      suspects.length > 0 &&
      hint(`${caution}: one blunder makes good pointings look bad.`),
    rows(suspects.slice(0, LISTED).map(suspectRow)),
    unlisted > 0 && hint(`And ${unlisted} more.`),
  );
}

export function sightTitle({ station, target }) {
  return station ? `${station} → ${target}` : target;
}

export function sightDetail({ kind, residual, w, rejected }) {
  const test = !w ? "unchecked" : `w\u00a0${number.text(w)}`;
  const removed = rejected ? " · removed" : "";
  return `${kind} ${length.withUnit(residual, "+")} · ${test}${removed}`;
}

function misnamed({ record, station, target, suggested }) {
  const name = targetName(suggested);
  return diagnosis(
    record,
    `${targetName(target)} from ${station} looks like ${name}`,
    "That pointing fits another target. It was probably given the wrong name.",
    action(`Rename to ${name}`, () => rename([record], name), { class: "primary" }),
    action("Exclude", () => exclude([record], "looked misnamed")),
  );
}

function stationMoved({ record, station, shift, turn, rivals }) {
  const [instrument, overview] = [instrumentAt(station), soundResult("overview")];
  const source = sightsAt(station);
  const records = soundResult(source)
    ?.sights.map(sightOf)
    .filter((sight) => sight.station === station && sight.record >= record)
    .map((sight) => sight.record);
  const pointings = records ? count(records.length, "pointing") : "pointings";
  const drop = () => exclude(records, "the tripod was knocked");
  const doubt = rivals.length ? ` A move of ${rivals.join(" or ")} would fit as well.` : "";
  const split = () => splitSetup(instrument, overview, record);
  return diagnosis(
    record,
    `The tripod at ${station} was knocked`,
    `By about ${length.withUnit(shift)} and ${smallAngle.withUnit(turn)}, ` +
      `before its last ${pointings}.${doubt}`,
    instrument && overview && action("New set-up from there on", split, { class: "primary" }),
    action("Exclude those", drop, { disabled: !records || Boolean(staleness(source)) }),
  );
}

function movedUnannounced({ name, record, message }) {
  const confirm = () => command(`components/${encodeURIComponent(name)}/moved`, { since: record });
  return diagnosis(
    `${name} ${record}`,
    `Was ${name} moved before it was measured again?`,
    `${message}.`,
    action("Yes, it was moved then", confirm, { class: "primary" }),
  );
}

function diagnosis(key, title, text, ...remedies) {
  return h("div.diagnosis", { key }, h("strong", title), h("p", text), buttons(remedies));
}

function suspectRow(sight) {
  const { record, station, target } = sight;
  const instrument = instrumentAt(station);
  const drop = () => exclude([record], `suspect, w = ${number.text(sight.w)}`);
  const again = () => drop().then(() => makeNext(instrument, targetName(target)));
  const remedies = record && [
    instrument && action("Redo", again),
    action("Exclude", drop, { key: "drop" }),
  ];
  return row(record ?? sightTitle(sight), sightTitle(sight), sightDetail(sight), remedies);
}
