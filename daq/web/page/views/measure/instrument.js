// What an instrument is, and the single commands that it takes.

import { get, instrumentPath } from "../../core/api.js";
import { can, instruct, mayDrive } from "../../core/crew.js";
import { soundResult } from "../../core/results.js";
import { action, buttons, selectField } from "../../parts/controls.js";
import { card, hint } from "../../parts/panels.js";
import { openSheet } from "../../parts/sheet.js";
import { isLevelled } from "../../sheets/setup.js";

export function instrumentCard(instrument) {
  const { model, serial, protocol, address } = instrument;
  const facts = [
    model,
    serial && `no. ${serial}`,
    `${protocol} on ${address}`,
    levelling(instrument),
  ];
  const commands = instrument.kind === "cmm" ? cmmCommands : theodoliteCommands;
  return card("Instrument", hint(facts.filter(Boolean).join(" · ")), buttons(commands(instrument)));
}

function levelling(instrument) {
  const overview = soundResult("overview");
  if (!overview || !instrument.station) return null;
  return `${instrument.station} is ${isLevelled(instrument, overview) ? "" : "not "}levelled`;
}

function theodoliteCommands(instrument) {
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

function cmmCommands(instrument) {
  const command = commandTo(instrument);
  if (!can(instrument, "probe")) return null;
  return [
    command("Clear errors", "clear-errors"),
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
