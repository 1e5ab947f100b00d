import { h } from "../../core/dom.js";
import { clock, length } from "../../core/format.js";
import { command } from "../../core/link.js";
import { action, button, buttons } from "../../parts/controls.js";
import { card, hint, listState, pageOf, row, rows } from "../../parts/panels.js";
import { earthName } from "../../sheets/earth.js";
import { askFile, askScaleBar, askUnload, FILE_KINDS } from "../../sheets/files.js";
import { askSettings, datumName, NUMERIC_SETTINGS } from "../../sheets/settings.js";
import { askWeather } from "../../sheets/weather.js";

const bars = { ...listState(), limit: 8 };

export function filesCard({ files }) {
  const inForce = (kind) => files.filter((file) => file.kind === kind && file.in_force);
  const kindRows = (kind) =>
    kind === "component"
      ? [...inForce(kind).map(componentRow), fileRow(kind, null, "One file for each")]
      : [fileRow(kind, inForce(kind).at(-1), "None")];
  return card("Files", rows(Object.keys(FILE_KINDS).flatMap(kindRows)));
}

function fileRow(kind, file, otherwise) {
  const { title } = FILE_KINDS[kind];
  const props = { "aria-label": `Load ${title.toLowerCase()}` };
  return row(kind, title, file ? origin(file) : otherwise, [
    file && unloadButton(file, title.toLowerCase()),
    button("Load…", () => askFile(kind), { ...props, key: "load" }),
  ]);
}

function componentRow(file) {
  return row(`component ${file.name}`, file.name, origin(file), unloadButton(file, file.name));
}

function origin({ file, time }) {
  return `${file ?? "Edited here"}, at ${clock(time)}`;
}

function unloadButton(file, what) {
  const props = { key: "unload", "aria-label": `Remove ${what}` };
  return button("Remove", () => askUnload(file, what), props);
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
    ["Earth", earthName(settings)],
    ["Blunders", settings.reject ? "Removed" : "Flagged"],
    ...stated.map(([key, label, quantity]) => [label, quantity.withUnit(settings[key])]),
    ...(settings.part_thermometer ? [["Part's thermometer", settings.part_thermometer]] : []),
  ];
  return card(
    ["Settings", button("Change settings", () => askSettings(overview))],
    h(
      "dl",
      facts.map(([term, value]) => [h("dt", term), h("dd", value)]),
    ),
    (settings.part_thermometer || settings.part_temperature !== null) &&
      hint("Coordinates are those at 20 °C."),
    buttons(button("Type in the weather", askWeather)),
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
