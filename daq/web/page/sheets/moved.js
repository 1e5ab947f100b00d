import { command } from "../core/link.js";
import { checkField } from "../parts/controls.js";
import { hint } from "../parts/panels.js";
import { openSheet } from "../parts/sheet.js";
import { setList } from "./targets.js";

export function askMoved(component, fiducials, instruments) {
  openSheet({
    title: `${component} has been moved`,
    confirm: "Yes, measure it again",
    body: () => [
      hint("From now on, earlier pointings no longer place its fiducials. This cannot be undone."),
      checkField("Make the fiducials every instrument's target list", "list", true),
    ],
    submit: async (values) => {
      // The lists come first: they can be set twice without harm, but a move cannot.
      for (const instrument of "list" in values ? instruments : [])
        await setList(instrument, fiducials);
      await command(`components/${encodeURIComponent(component)}/moved`);
    },
  });
}

export function askPointMoved(name) {
  openSheet({
    title: `${name} has been moved`,
    confirm: "Yes, measure it again",
    body: () => [
      hint("From now on, earlier pointings no longer place it. This cannot be undone."),
      hint("If it is a fiducial, its whole component counts as moved."),
    ],
    submit: () => command(`targets/${encodeURIComponent(name)}/moved`),
  });
}
