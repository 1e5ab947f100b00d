import { h } from "../../core/dom.js";
import { clock, length } from "../../core/format.js";
import { command } from "../../core/link.js";
import { action, button } from "../../parts/controls.js";
import { card, hint, listState, pageOf, row, rows } from "../../parts/panels.js";
import { askFile, askScaleBar, FILE_KINDS } from "../../sheets/files.js";
import { askSettings, datumName, NUMERIC_SETTINGS } from "../../sheets/settings.js";

const bars = { ...listState(), limit: 8 };

export function filesCard({ files }) {
  const fileRow = ([kind, { title }]) => {
    const last = files.findLast((file) => file.kind === kind);
    const loaded = last ? `${last.file ?? "Edited here"}, at ${clock(last.time)}` : "None";
    const props = { "aria-label": `Load ${title.toLowerCase()}` };
    return row(
      kind,
      title,
      loaded,
      button("Load…", () => askFile(kind), props),
    );
  };
  return card("Files", rows(Object.entries(FILE_KINDS).map(fileRow)));
}

export function scaleBarsCard({ distances }) {
  const { shown, more } = pageOf(bars, distances, barName);
  return card(
    ["Scale bars", button("Add a scale bar", askScaleBar)],
    !distances.length && hint("None. Angles alone need one, or control points, for their scale."),
    rows(shown.map(barRow)),
    more,
  );
}

export function settingsCard(overview) {
  const { settings } = overview;
  const stated = NUMERIC_SETTINGS.filter(([key]) => settings[key] !== null);
  const facts = [
    ["Datum", datumName(settings.datum)],
    ["Stations", settings.levelled ? "Levelled" : "Not levelled"],
    ["Blunders", settings.reject ? "Removed" : "Flagged"],
    ...stated.map(([key, label, quantity]) => [label, quantity.withUnit(settings[key])]),
  ];
  return card(
    ["Settings", button("Change settings", () => askSettings(overview))],
    h(
      "dl",
      facts.map(([term, value]) => [h("dt", term), h("dd", value)]),
    ),
  );
}

function barName(bar) {
  return `${bar.from} – ${bar.to}`;
}

function barRow(bar) {
  const detail = length.withUnit(bar.length) + (bar.sigma ? ` · σ ${length.text(bar.sigma)}` : "");
  const remove = () => command("distances/remove", { from: bar.from, to: bar.to });
  return row(barName(bar), barName(bar), detail, action("Remove", remove));
}
