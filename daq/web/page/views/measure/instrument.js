// What an instrument is, and the single commands that it takes.

import { get, instrumentPath } from "../../core/api.js";
import { can, instruct, isCmm, isLevel, mayDrive } from "../../core/instruments.js";
import { soundResult } from "../../core/results.js";
import { action, buttons, selectField } from "../../parts/controls.js";
import { card, hint } from "../../parts/panels.js";
import { openSheet } from "../../parts/sheet.js";
import { isLevelled } from "../../sheets/setup.js";
import { trackerCommands } from "./tracker.js";

export function instrumentCard(instrument) {
  const { model, serial, protocol, address } = instrument;
  const facts = [
    model,
    serial && `no. ${serial}`,
    `${protocol} on ${address}`,
    levelling(instrument),
  ];
  const commands = [aimingCommands, trackerCommands, probingCommands].map((of) => of(instrument));
  return card("Instrument", hint(facts.filter(Boolean).join(" · ")), buttons(commands));
}

/** A problem that stands while the link is up waits for the crew's word that it is mended. */
export function hasErrorToClear(instrument) {
  return isCmm(instrument) && instrument.connected && Boolean(instrument.problem);
}

export function clearErrorsButton(instrument) {
  return commandTo(instrument)("Clear errors", "clear-errors");
}

function levelling(instrument) {
  const overview = soundResult("overview");
  if (!overview || !instrument.station || isLevel(instrument)) return null;
  return `${instrument.station} is ${isLevelled(instrument, overview) ? "" : "not "}levelled`;
}

function aimingCommands(instrument) {
  const command = commandTo(instrument);
  return [
    mayDrive(instrument, "motors") && command("Change face", "change-face"),
    mayDrive(instrument, "fine_aim") && command("Fine aim", "fine-aim"),
    can(instrument, "pointer") && [
      command("Pointer on", "pointer", { on: true }),
      command("Pointer off", "pointer", { on: false }),
    ],
  ];
}

function probingCommands(instrument) {
  const command = commandTo(instrument);
  if (!can(instrument, "probe")) return null;
  return [
    !hasErrorToClear(instrument) && clearErrorsButton(instrument), // Else it is by the problem.
    instrument.allow_motion && [
      command("Home", "home"),
      action("Change tool", () => askTool(instrument)),
    ],
  ];
}

function commandTo(instrument) {
  return (label, path, body) =>
    action(label, () => instruct(instrument, path, body), { key: label });
}

async function askTool(instrument) {
  const { tools } = await get(instrumentPath(instrument, "tools"));
  openSheet({
    title: `Change the tool of ${instrument.name}`,
    confirm: "Change tool",
    body: () =>
      selectField(
        "Tool",
        "tool",
        tools.map((tool) => [tool, tool]),
      ),
    submit: (values) => instruct(instrument, "change-tool", values),
  });
}
