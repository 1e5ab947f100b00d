// A procedure under way: how far it is, and what it wants of the person.

import { instruct, runningProcedure } from "../core/instruments.js";
import { h } from "../core/dom.js";
import { action } from "./controls.js";

export const PROCEDURES = {
  rounds: "Rounds in both faces",
  repeatability: "Repeatability test",
  setout: "Turn to a nominal (ideal) point",
  component: "Measure the component again",
  inspection: "Run the plan",
  plate: "Ball plate",
};

export function procedureStrip(instrument) {
  const procedure = runningProcedure(instrument);
  if (!procedure) return null;
  const { name, done, total, prompt, paused } = procedure;
  const goOn = () => instruct(instrument, "procedures/continue");
  return h(
    "div.procedure",
    { role: "status" },
    h(
      "div.row-text",
      h("strong", prompt ?? `${instrument.name} is working by itself`),
      h("small", `${PROCEDURES[name] ?? name} · ${done} of ${total}`),
    ),
    paused && action("Continue", goOn, { class: "primary" }),
    action("End it", () => instruct(instrument, "stop"), { key: "end" }),
  );
}
