import { length, number, smallAngle } from "../core/format.js";
import { instruments } from "../core/instruments.js";
import { command } from "../core/link.js";
import { checkField, numberField, selectField } from "../parts/controls.js";
import { openSheet } from "../parts/sheet.js";
import { earthChanges, earthFields } from "./earth.js";

export const NUMERIC_SETTINGS = [
  ["tolerance", "Setout tolerance", length],
  ["sigma_hz", "Sigma of hz", smallAngle],
  ["sigma_zenith", "Sigma of zenith", smallAngle],
  ["sigma_distance", "Sigma of a distance", length],
  ["sigma_ppm", "Its part in ppm", number],
  ["sigma_level", "Sigma of a staff reading", length],
  ["part_temperature", "Part's temperature (°C)", number],
  ["part_expansion", "Part's expansion (ppm/K)", number],
  ["sigma_centring", "Sigma of centring", length],
];
const SWITCHES = [
  ["levelled", "Stations are levelled, unless a set-up says otherwise"],
  ["reject", "Remove blunders instead of flagging them"],
];

export function askSettings({ settings, setups }) {
  const stations = setups.map(({ station }) => `station:${station}`);
  const datums = [...new Set(["", "control", "free", ...stations, settings.datum ?? ""])];
  openSheet({
    title: "Settings of the job",
    confirm: "Apply",
    body: () => [
      selectField(
        "Datum",
        "datum",
        datums.map((datum) => [datum, datumName(datum)]),
        settings.datum ?? "",
      ),
      NUMERIC_SETTINGS.map(([key, label, quantity]) =>
        numberField(label, key, quantity, settings[key], { placeholder: "Not set" }),
      ),
      thermometerField(settings.part_thermometer),
      SWITCHES.map(([key, label]) => checkField(label, key, settings[key])),
      earthFields(settings),
    ],
    submit: (values) => command("settings", changes(settings, values), "PATCH"),
  });
}

function thermometerField(chosen) {
  const connected = instruments(({ kind }) => kind === "thermometer").map(({ name }) => name);
  const names = [...new Set(["", ...connected, chosen ?? ""])];
  const options = names.map((name) => [name, name || "None"]);
  return (
    names.length > 1 &&
    selectField("Or the part's thermometer", "part_thermometer", options, chosen ?? "")
  );
}

export function datumName(datum) {
  const names = { control: "Control points", free: "Free network" };
  if (!datum) return "Control, or else the first station";
  return names[datum] ?? datum.replace("station:", "Station ");
}

/** Only what was edited, so that another tablet's change stands and no value is rounded. */
function changes(settings, values) {
  const edited = NUMERIC_SETTINGS.filter(
    ([key, , unit]) => values[key] !== unit.brief(settings[key]),
  );
  const entered = [
    ["datum", values.datum || null],
    ["part_thermometer", values.part_thermometer || null],
    ...edited.map(([key, , quantity]) => [key, quantity.parse(values[key])]),
    ...SWITCHES.map(([key]) => [key, key in values]),
    ...earthChanges(settings, values),
  ];
  return Object.fromEntries(entered.filter(([key, value]) => value !== settings[key]));
}
