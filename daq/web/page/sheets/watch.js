import { length } from "../core/format.js";
import { can, chosenInstrument, instruments, readsAngles } from "../core/instruments.js";
import { numberField, selectField } from "../parts/controls.js";
import { hint } from "../parts/panels.js";
import { openSheet } from "../parts/sheet.js";

/** `begin` gets the `fiducial`, the `instruments` and the target's `height`. */
export function askWatch({ name, now }, begin) {
  const names = instruments(readsAngles).map((each) => each.name);
  const first = chosenInstrument(readsAngles);
  const second = can(first, "distance") ? "" : names.find((each) => each !== first.name);
  const pairs = (texts) => texts.map((text) => [text, text]);
  openSheet({
    title: `Watch ${name} move`,
    confirm: "Start watching",
    body: () => [
      hint("Lock on a fiducial, or follow it with the telescope. Nothing is recorded."),
      selectField("Fiducial", "fiducial", pairs(Object.keys(now.fiducials))),
      selectField("Instrument", "first", pairs(names), first.name),
      names.length > 1 &&
        selectField("Intersect with", "second", [["", "None"], ...pairs(names)], second),
      numberField("Target height", "height", length, null, { placeholder: "As last measured" }),
    ],
    submit: ({ fiducial, first: one, second: other, height }) => {
      if (one === other) throw new Error("Choose two different instruments, or None.");
      begin({ fiducial, instruments: other ? [one, other] : [one], height: length.parse(height) });
    },
  });
}
