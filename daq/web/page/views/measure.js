// At the tripod or the CMM: the instruments, the next target, and the readings so far.

import {
  instruct,
  chosenInstrument,
  instruments,
  isCmm,
  namesReadings,
  runningProcedure,
  chooseInstrument,
  undo,
} from "../core/instruments.js";
import { h } from "../core/dom.js";
import { link } from "../core/link.js";
import { soundResult } from "../core/results.js";
import { action, button, buttons } from "../parts/controls.js";
import { measureButtons } from "../parts/dock.js";
import { card, emptyState, remark, veil } from "../parts/panels.js";
import { procedureStrip } from "../parts/procedure.js";
import { askSetup } from "../sheets/setup.js";
import { askNext, askTargetList } from "../sheets/targets.js";
import { calibrationCards } from "./measure/calibrations.js";
import { clearErrorsButton, hasErrorToClear, instrumentCard } from "./measure/instrument.js";
import { levellingCard } from "./measure/levelling.js";
import { proceduresCard } from "./measure/procedures.js";
import { lastReading, readingsCard } from "./measure/readings.js";

export const measureView = { title: "Measure", content };

function content() {
  const instrument = chosenInstrument();
  if (!instrument) {
    const advice = "Add an [[instrument]] to the configuration, and start the daemon again.";
    return [emptyState("This daemon has no instruments", advice), readingsCard()];
  }
  const occasional = [proceduresCard, calibrationCards, instrumentCard];
  return veil(
    !link.up && "no connection",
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
        levellingCard(instrument),
        lastReading(instrument),
        h(
          "div.stack.later",
          occasional.map((draw) => draw(instrument)),
        ),
      ),
      readingsCard(),
    ),
  );
}

function instrumentTab(instrument, chosen) {
  const [tone, state] = stateOf(instrument);
  const label = [h("strong", instrument.name), h("small", state)];
  const props = { key: instrument.name, class: tone, "aria-pressed": chosen };
  return button(label, () => chooseInstrument(instrument), props);
}

function stateOf(instrument) {
  if (!link.up) return ["waiting", "Unknown"];
  if (!instrument.connected) return ["fail", "Not connected"];
  if (instrument.problem || standingFault(instrument)) return ["undecided", "Needs attention"];
  if (runningProcedure(instrument)) return ["pass", "Working…"];
  return ["pass", instrument.station ? `At ${instrument.station}` : "Ready"];
}

/** A fault, such as a reading that arrived garbled, stands until the next good reading. */
function standingFault({ notice, last }) {
  return notice?.fault && notice.seq > (last?.seq ?? 0) ? notice.text : null;
}

function nextCard(instrument) {
  const named = namesReadings(instrument);
  const title = `Next ${isCmm(instrument) ? "feature" : "target"}`;
  const progress = runningProcedure(instrument) ?? instrument.agenda;
  const fault = instrument.problem ?? standingFault(instrument);
  return card(
    named ? [title, h("small", progressText(progress))] : "Next reading",
    named && [
      nextName(instrument),
      h("progress", { value: progress.done, max: progress.total || 1 }),
    ],
    h("div.measure-buttons", measureButtons(instrument, instrument.next)),
    buttons(
      action("Undo", () => undo(instrument), { disabled: !instrument.last }),
      named && [skipButton(instrument), action("List", () => askTargetList(instrument))],
      instrument.station && setupButton(instrument),
    ),
    procedureStrip(instrument),
    fault && remark(fault, "fail"),
    hasErrorToClear(instrument) && buttons(clearErrorsButton(instrument)),
  );
}

/** After a procedure the list is held, and a skip takes it up again where it was. */
function skipButton(instrument) {
  const held = instrument.agenda.held && !runningProcedure(instrument);
  const props = { disabled: !(held || instrument.next) };
  return action(held ? "Resume list" : "Skip", () => instruct(instrument, "skip"), props);
}

function nextName(instrument) {
  const text = instrument.next ?? "None";
  const name = h(
    "strong",
    { class: !instrument.next && "none", style: `--characters: ${text.length}` },
    text,
  );
  const choose = () => askNext(instrument);
  return button([name, h("small", "Choose")], choose, { class: "target" });
}

function progressText({ done, total }) {
  if (!total) return "No list";
  return done < total ? `${done + 1} of ${total}` : `All ${total} done`;
}

function setupButton(instrument) {
  const overview = soundResult("overview");
  return button("New set-up", () => askSetup(instrument, overview), { disabled: !overview });
}
