// The next target and the measure button, at the foot of every view of results.

import {
  can,
  chosenInstrument,
  distanceIsOptional,
  instruments,
  isCmm,
  measure,
  namesReadings,
  needsTarget,
  runningProcedure,
  chooseInstrument,
} from "../core/instruments.js";
import { h } from "../core/dom.js";
import { unitsAsRecorded } from "../core/format.js";
import { link } from "../core/link.js";
import { askNext } from "../sheets/targets.js";
import { action, button } from "./controls.js";
import { procedureStrip } from "./procedure.js";

/** In the views of the survey it offers every instrument but the CMMs. */
export function surveyDock() {
  return dock((instrument) => !isCmm(instrument));
}

/** `target` stands in for the instrument's next one, in a view that has chosen its own. */
export function dock(suits, target) {
  const instrument = chosenInstrument(suits);
  if (!instrument) return null;
  const next = target ?? instrument.next;
  const label = [h("small", target ? "Set out" : "Next"), h("strong", next ?? "Choose…")];
  return h(
    "footer.dock",
    procedureStrip(instrument),
    instrumentPicker(instrument, instruments(suits)),
    namesReadings(instrument)
      ? button(label, () => askNext(instrument), { class: "next", disabled: Boolean(target) })
      : h("p.last", h("small", "Last reading"), lastText(instrument)),
    measureButtons(instrument, next),
  );
}

export function measureButtons(instrument, target) {
  const procedure = runningProcedure(instrument);
  const unasked = procedure !== null && (procedure.paused || !procedure.prompt);
  const props = {
    disabled: !link.up || unasked || (needsTarget(instrument) && !target),
    failure: target ? `${target} was not measured` : "Nothing was measured",
  };
  const take = (distance) => () => measure(instrument, target, distance);
  const primary = { ...props, class: "primary" };
  if (isCmm(instrument)) {
    return can(instrument, "position") && action("Read position", take(false), primary);
  }
  return [
    action("Measure", take(false), primary),
    can(instrument, "distance") &&
      distanceIsOptional(instrument) &&
      action("With distance", take(true), { ...props, class: "second" }),
  ];
}

function lastText({ last_text: text }) {
  return text ? text + unitsAsRecorded() : "None yet";
}

function instrumentPicker(chosen, choice) {
  const option = ({ name, connected }) =>
    h("option", { key: name, selected: name === chosen.name }, connected ? name : `${name} (off)`);
  const props = {
    key: chosen.name,
    "aria-label": "Instrument",
    onchange: (event) => chooseInstrument(choice[event.target.selectedIndex]),
  };
  return h("select", props, choice.map(option));
}
