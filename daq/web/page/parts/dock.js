// The next target and the measure button, at the foot of every view of results.

import {
  can,
  instrumentInHand,
  instruments,
  measure,
  runningProcedure,
  takeInHand,
} from "../core/crew.js";
import { h } from "../core/dom.js";
import { link } from "../core/link.js";
import { askNext } from "../sheets/targets.js";
import { action, button } from "./controls.js";
import { procedureStrip } from "./procedure.js";

/** `target` stands in for the instrument's next one, in a view that has chosen its own. */
export function dock(kind, target) {
  const instrument = instrumentInHand(kind);
  if (!instrument) return null;
  const next = target ?? instrument.next;
  const label = [h("small", target ? "Set out" : "Next"), h("strong", next ?? "Choose…")];
  return h(
    "footer.dock",
    procedureStrip(instrument),
    instrumentPicker(instrument),
    button(label, () => askNext(instrument), { class: "next", disabled: Boolean(target) }),
    measureButtons(instrument, next),
  );
}

export function measureButtons(instrument, target) {
  const isCmm = instrument.kind === "cmm";
  const procedure = runningProcedure(instrument);
  const unasked = procedure !== null && (procedure.paused || !procedure.prompt);
  const props = {
    disabled: !link.up || unasked || !(target || isCmm),
    failure: `${target ?? "The point"} was not measured`,
  };
  const take = (distance) => () => measure(instrument, target, distance);
  const primary = { ...props, class: "primary" };
  if (isCmm) return can(instrument, "position") && action("Read position", take(false), primary);
  return [
    action("Measure", take(false), primary),
    can(instrument, "distance") &&
      action("With distance", take(true), { ...props, class: "second" }),
  ];
}

function instrumentPicker(inHand) {
  const choice = instruments(inHand.kind);
  const option = ({ name, connected }) =>
    h("option", { key: name, selected: name === inHand.name }, connected ? name : `${name} (off)`);
  const props = {
    key: inHand.name,
    "aria-label": "Instrument",
    onchange: (event) => takeInHand(choice[event.target.selectedIndex]),
  };
  return h("select", props, choice.map(option));
}
