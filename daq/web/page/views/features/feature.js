// One feature: its checks, its deviations, and where to probe it next.

import { exclude, makeNext } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { angle, count, fineLength, length } from "../../core/format.js";
import { command } from "../../core/link.js";
import { action, button, buttons } from "../../parts/controls.js";
import { card, hint, remark, table, tableRow, warnings } from "../../parts/panels.js";
import { figure, gauge, headline } from "../../parts/readouts.js";
import { openSheet } from "../../parts/sheet.js";
import { deviationPlot } from "../../plots/deviations.js";
import { askInspection } from "../../sheets/procedures.js";

const CHECKS = {
  diameter: "Diameter",
  apex_angle: "Apex angle",
  form: "Form",
  position: "Position",
};

export function featureDetail(name, feature, cmm, planned) {
  const { shape, points, needed, verdict, problem, checks, series, survey } = feature;
  const recorded = points + feature.poor_points;
  return [
    headline(
      name,
      `${shape} · ${count(points, "point")}${needed ? `, ${needed} to go` : ""}`,
      verdict,
    ),
    problem && remark(problem, "fail"),
    warnings([...feature.warnings, ...doubtsFromDatums(name, checks)]),
    checks.length > 0 &&
      h(
        "div.gauges",
        checks.map((check) => checkGauge(CHECKS[check.kind], check)),
      ),
    series && card("Deviations", deviationPlot(series)),
    card(
      "Fit",
      feature.fit ? fitTable(feature.fit, survey) : hint("There are too few points for a fit."),
      survey && points > 0 && hint(surveyNote(feature)),
      feature.next && hint(nextPlace(feature.next)),
      buttons(
        cmm && !survey && action("Make next", () => makeNext(cmm, name)),
        cmm && !survey && planned && button("Run this feature", () => askInspection(cmm, [name])),
        strayButton(feature),
        doubtedButton(feature),
        recorded > 0 && button("Clear its points", () => askClear(name, recorded, survey)),
      ),
    ),
  ];
}

export function checkGauge(label, check) {
  if (check.problem)
    return h("div.gauge", { key: label }, figure(label, "–", { note: check.problem }));
  const quantity = check.kind.endsWith("angle") ? angle : fineLength;
  const nominal = check.nominal !== null && `nominal ${quantity.text(check.nominal)}`;
  const note = [nominal, check.doubts && "rests on doubtful points"].filter(Boolean).join(" · ");
  return gauge(label, check, quantity, { signed: false, note: note || false });
}

function doubtsFromDatums(name, checks) {
  const doubts = new Set(checks.flatMap((check) => check.doubts ?? []));
  return [...doubts].filter((doubt) => !doubt.startsWith(`${name}: `));
}

function surveyNote({ survey, fit }) {
  const stations = survey.stations.join(", ");
  const source = `Its points follow the adjustment, and were measured from ${stations}.`;
  if (!fit?.probe_radius) return source;
  const side = survey.side_from_stations ? "as seen from there" : "as stated";
  return `${source} The offset is ${fineLength.withUnit(fit.probe_radius)}, with the side ${side}.`;
}

function fitTable(fit, survey) {
  const line = (label, quantity, value, sigma) =>
    value != null && tableRow(label, [quantity.withUnit(value), quantity.text(sigma)]);
  return table(
    [`In the ${survey ? "network" : "machine"}'s frame`, "Least squares", "σ"],
    [
      fit.point.map((mm, axis) => line("XYZ"[axis], fineLength, mm, fit.sigma?.point?.[axis])),
      line("Diameter", fineLength, fit.diameter, fit.sigma?.diameter),
      line("Apex angle", angle, fit.apex_angle, fit.sigma?.apex_angle),
      line("Range of deviations", fineLength, fit.form),
    ],
  );
}

function nextPlace({ point, planned }) {
  const place = `${point.map((mm) => length.text(mm)).join(", ")} ${length.symbol}`;
  return planned
    ? `The next planned point is at ${place}.`
    : `The fit is least certain at ${place}.`;
}

/** Only points with a record to themselves: one of a scan would take the whole batch along. */
function strayButton({ series, records }) {
  if (!series || !records) return null;
  const strays = series.number
    .filter((_, row) => series.stray[row])
    .map((number) => records[number - 1])
    .filter((record) => records.indexOf(record) === records.lastIndexOf(record));
  const label = `Exclude ${count(strays.length, "stray")}`;
  return (
    strays.length > 0 && action(label, () => exclude(strays, "a stray point"), { key: "strays" })
  );
}

function doubtedButton({ doubted_records: records }) {
  const label = `Exclude ${count(records.length, "doubtful record")}`;
  return records.length > 0 && action(label, () => exclude(records, "in doubt"), { key: "doubts" });
}

function askClear(name, points, survey) {
  const kept = "Its points so far stay in the journal and the report, but no longer count.";
  openSheet({
    title: `Measure ${name} afresh`,
    confirm: `Exclude ${count(points, "point")}`,
    body: () => hint(survey ? `${kept} Their pointings leave the network too.` : kept),
    submit: () => command("features/clear", { features: [name] }),
  });
}
