// What has been measured on a part: the plan's verdicts, and each feature's fit.

import { chosenInstrument, isCmm, needsTarget } from "../core/instruments.js";
import { h } from "../core/dom.js";
import { count } from "../core/format.js";
import { update } from "../core/redraw.js";
import { button } from "../parts/controls.js";
import { dock } from "../parts/dock.js";
import { card, choice, emptyState, fromResult, remark, row, rows, warnings } from "../parts/panels.js";
import { verdictBadge, verdictMark } from "../parts/readouts.js";
import { askFile } from "../sheets/files.js";
import { askInspection } from "../sheets/procedures.js";
import { askNext, askRename } from "../sheets/targets.js";
import { checkGauge, featureDetail } from "./features/feature.js";

// Until a feature is chosen, the view follows the one that an instrument is working on.
const state = { selected: null, surveyed: false };

export const featuresView = {
  title: "Features",
  content: () => fromResult("features", content),
  dock: () => dock(state.surveyed || !chosenInstrument(isCmm) ? measuresFeatures : isCmm),
};

function measuresFeatures(instrument) {
  return isCmm(instrument) || needsTarget(instrument);
}

function content({ inspection, fits, unfitted }) {
  const features = new Map(Object.entries({ ...inspection?.features, ...fits }));
  const cmm = chosenInstrument(isCmm);
  state.surveyed = [...features.values()].some((each) => each.survey);
  const inHand = chosenInstrument(needsTarget)?.next?.replace(/\.[^.]*-\d+$/, "");
  if (!features.size) return [noFeatures(), unfittedCard(unfitted, cmm)];
  const name = [state.selected, cmm?.next, inHand, ...features.keys()].find((each) => features.has(each));
  return h(
    "div.columns.list-last",
    h(
      "div.stack",
      featureDetail(name, features.get(name), cmm, !Object.hasOwn(fits, name)),
      relationsCard(inspection?.relations ?? []),
    ),
    h("div.stack", listCard(inspection, features, name, cmm), unfittedCard(unfitted, cmm)),
  );
}

function noFeatures() {
  const load = button("Load a plan", () => askFile("plan"), { class: "primary" });
  return emptyState(
    "No features yet",
    "Load an inspection plan, or give an instrument's next feature a name and a shape.",
    load,
  );
}

function listCard(inspection, features, selected, cmm) {
  const featureChoice = ([name, { shape, points, needed, verdict }]) =>
    choice(
      name,
      `${shape} · ${count(points, "point")}${needed ? `, ${needed} to go` : ""}`,
      name === selected,
      () => update(state, { selected: name }),
      verdictMark(verdict),
    );
  const frame = inspection?.frame;
  return card(
    [inspection?.plan || "Features", verdictBadge(inspection?.verdict)],
    frame?.verdict === "undecided" && remark(`The part's frame: ${frame.problem}`, "undecided"),
    rows([...features].map(featureChoice)),
    inspection && cmm && button("Run the plan", () => askInspection(cmm)),
  );
}

function relationsCard(relations) {
  const gauges = relations.map((each) => checkGauge(each.name, each));
  const doubts = new Set(relations.flatMap((each) => each.doubts ?? []));
  return (
    relations.length > 0 && [
      h("h2", "Between features"),
      warnings([...doubts]),
      h("div.gauges", gauges),
    ]
  );
}

function unfittedCard(unfitted, cmm) {
  const line = ({ feature, points, records }) =>
    row(
      feature,
      feature ?? "No feature",
      count(points, "point"),
      button("Rename", () => askRename(records, feature)),
      feature && cmm && button("Fit as…", () => askNext(cmm, feature)),
    );
  const notes = unfitted.flatMap((each) =>
    (each.warnings ?? []).map((text) => `${each.feature ?? "No feature"}: ${text}`),
  );
  return unfitted.length > 0 && card("Not fitted", warnings(notes), rows(unfitted.map(line)));
}
