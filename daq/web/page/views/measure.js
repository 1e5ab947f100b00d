// At the tripod or the CMM: the instruments, the next target, and the readings so far.

import { instruct, instrumentInHand, instruments, takeInHand, undo } from "../core/crew.js";
import { h } from "../core/dom.js";
import { link } from "../core/link.js";
import { soundResult } from "../core/results.js";
import { action, button, buttons } from "../parts/controls.js";
import { measureButtons } from "../parts/dock.js";
import { emptyState, remark } from "../parts/panels.js";
import { askSetup } from "../sheets/setup.js";
import { askNext, askTargetList } from "../sheets/targets.js";
import { instrumentCard } from "./measure/instrument.js";
import { lastReading, readingsCard } from "./measure/readings.js";

export const measureView = { title: "Measure", content };

function content() {
  const instrument = instrumentInHand();
  if (!instrument) {
    const advice = "Add an [[instrument]] to the configuration, and start the daemon again.";
    return [emptyState("This daemon has no instruments", advice), readingsCard()];
  }
  return [
    h(
      "div.instruments",
      instruments().map((each) => instrumentTab(each, each === instrument)),
    ),
    h(
      "div.columns",
      h(
        "div.stack",
        { key: instrument.name },
        nextCard(instrument),
        lastReading(instrument),
        instrumentCard(instrument),
      ),
      h("div.stack", readingsCard()),
    ),
  ];
}

function instrumentTab(instrument, inHand) {
  const [tone, state] = stateOf(instrument);
  const label = [h("strong", instrument.name), h("small", state)];
  const props = { key: instrument.name, class: tone, "aria-pressed": inHand };
  return button(label, () => takeInHand(instrument), props);
}

function stateOf(instrument) {
  if (!link.up) return ["waiting", "Unknown"];
  if (!instrument.connected) return ["fail", "Not connected"];
  if (instrument.problem || standingFault(instrument)) return ["undecided", "Needs attention"];
  if (instrument.procedure?.state === "running") return ["pass", "Working…"];
  return ["pass", instrument.station ? `At ${instrument.station}` : "Ready"];
}

/** A fault, such as a reading that arrived garbled, stands until the next good reading. */
function standingFault({ notice, last }) {
  return notice?.fault && notice.seq > (last?.seq ?? 0) ? notice.text : null;
}

function nextCard(instrument) {
  const { next, agenda, kind } = instrument;
  const noun = kind === "cmm" ? "feature" : "target";
  const fault = instrument.problem ?? standingFault(instrument);
  const name = h(
    "strong",
    { style: `--characters: ${(next ?? "Choose…").length}` },
    next ?? "Choose…",
  );
  return h(
    "section.card.next-card",
    { "aria-label": `Next ${noun}` },
    h("header", h("h2", `Next ${noun}`), h("small", progressText(agenda))),
    button([name, h("small", "Change")], () => askNext(instrument), {
      class: "target",
      "aria-label": `Choose the next ${noun}`,
    }),
    h("progress", { value: agenda.done, max: agenda.total || 1 }),
    h("div.measure-buttons", measureButtons(instrument, next)),
    buttons(
      action("Undo", () => undo(instrument), { disabled: !instrument.last }),
      action("Skip", () => instruct(instrument, "skip"), { disabled: !next }),
      action("List", () => askTargetList(instrument)),
      kind === "theodolite" && setupButton(instrument),
    ),
    fault && remark(fault, "fail"),
  );
}

function progressText({ done, total }) {
  if (!total) return "No list";
  return done < total ? `${done + 1} of ${total}` : `All ${total} done`;
}

function setupButton(instrument) {
  const overview = soundResult("overview");
  return button("New set-up", () => askSetup(instrument, overview), { disabled: !overview });
}
