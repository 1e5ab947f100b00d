// What a job is given: files, and scale bars that are typed in.

import { h } from "../core/dom.js";
import { length } from "../core/format.js";
import { command } from "../core/link.js";
import { tell } from "../core/messages.js";
import { field, numberField, selectField, textField } from "../parts/controls.js";
import { hint, warnings } from "../parts/panels.js";
import { openSheet } from "../parts/sheet.js";

export const FILE_KINDS = {
  control: { title: "Control points", holds: "name, x, y, z, and perhaps sigmas", units: true },
  distances: { title: "Scale bars", holds: "from, to, length, and perhaps sigma", units: true },
  levelling: {
    title: "Levelling",
    holds: "from, to, dh; or setup, target, reading; or a digital level's own records",
    units: true,
  },
  ideal: {
    title: "Nominal (ideal) points",
    holds: "name, x, y, z, and perhaps tolerance",
    units: true,
  },
  plan: { title: "Inspection plan", holds: "a part's features and tolerances, as TOML" },
  component: { title: "Component", holds: "nominal pose, fiducials and adjusters, as TOML" },
};
const TARGETS = { title: "Target list", holds: "one name a line, or a table with names" };
const LENGTH_UNITS = ["mm", "m", "cm", "um", "inch", "ft", "usft"].map((unit) => [unit, unit]);

export function askFile(kind, instrument) {
  const { title, holds, units } = FILE_KINDS[kind] ?? TARGETS;
  const replaced = kind === "component" ? "the component of the same name" : "the one before";
  openSheet({
    title: `Load ${title.toLowerCase()}`,
    confirm: "Load",
    body: () => [
      hint(`The file holds ${holds}. It replaces ${replaced}.`),
      kind === "plan" && hint("Under another name it is for a new part, whose points start afresh."),
      field("File", h("input", { type: "file", name: "file", required: true })),
      units && selectField("Unit, unless the header gives one", "length_unit", LENGTH_UNITS, "mm"),
    ],
    submit: ({ file, ...options }) =>
      upload(kind, file, instrument ? { ...options, instrument: instrument.name } : options),
  });
}

export function askUnload({ kind, name }, what) {
  const query = new URLSearchParams(name ? { name } : {});
  openSheet({
    title: `Remove ${what}`,
    confirm: "Remove",
    body: () => hint("Results no longer use it. Every reading stays, and it can be loaded again."),
    submit: () => command(`files/${kind}?${query}`, {}, "DELETE"),
  });
}

export function askScaleBar() {
  openSheet({
    title: "Add a scale bar",
    confirm: "Add",
    body: () => [
      textField("From target", "from", { required: true, autofocus: true }),
      textField("To target", "to", { required: true }),
      numberField("Length", "length", length, null, { required: true }),
      numberField("Sigma", "sigma", length, null, { placeholder: "From its certificate" }),
    ],
    submit: ({ from, to, ...typed }) =>
      command("distances", {
        from,
        to,
        length: length.parse(typed.length),
        sigma: length.parse(typed.sigma),
      }),
  });
}

async function upload(kind, file, options) {
  const query = new URLSearchParams({ name: file.name, ...options });
  const loaded = await command(`files/${kind}?${query}`, file);
  if (!loaded.warnings.length) tell(`Loaded ${file.name}`);
  else
    openSheet({ title: `Loaded ${file.name}, with doubts`, body: () => warnings(loaded.warnings) });
}
