// The commands that a laser tracker takes besides a theodolite's.

import { get, instrumentPath } from "../../core/api.js";
import { count, length, number, smallAngle } from "../../core/format.js";
import { can, instruct } from "../../core/instruments.js";
import { tell } from "../../core/messages.js";
import { action, numberField, selectField, textField } from "../../parts/controls.js";
import { hint } from "../../parts/panels.js";
import { openSheet } from "../../parts/sheet.js";

const AIR = {
  temperature: "Temperature (°C)",
  pressure: "Pressure (hPa)",
  humidity: "Humidity (%)",
};

export function trackerCommands(instrument) {
  if (!can(instrument, "tracker")) return null;
  const command = (label, work) => action(label, () => work(instrument), { key: label });
  return [
    command("Reflector", askReflector),
    command("Air", showAir),
    command("Read level", showLevel),
    command("Record a track", askTrack),
    instrument.allow_motion && command("Initialise", askToInitialise),
  ];
}

async function askReflector(instrument) {
  const { reflectors, current } = await get(instrumentPath(instrument, "reflectors"));
  const choice = ({ name, radius }) => [
    name,
    `${name}, radius ${length.text(radius)} ${length.symbol}`,
  ];
  openSheet({
    title: `The reflector of ${instrument.name}`,
    confirm: "Use it",
    body: () => selectField("Reflector", "name", reflectors.map(choice), current),
    submit: (values) => instruct(instrument, "reflector", values),
  });
}

async function showAir(instrument) {
  const air = await get(instrumentPath(instrument, "air"));
  const { monitored } = air;
  const source = monitored
    ? "Its weather monitor keeps these up to date."
    : "It has no weather monitor at work, so keep these up to date: 1 K is 1 µm per metre.";
  openSheet({
    title: `The air for which ${instrument.name} corrects`,
    confirm: monitored ? null : "Give it to the tracker",
    body: () => [
      Object.entries(AIR).map(([name, label]) =>
        numberField(label, name, number, air[name], { readonly: monitored, required: true }),
      ),
      hint(source),
    ],
    submit: (values) => instruct(instrument, "air", numbersOf(values, Object.keys(AIR))),
  });
}

async function showLevel(instrument) {
  const { x, y, in_range } = await get(instrumentPath(instrument, "level-sensor"));
  const tilts = `x ${smallAngle.text(x)}, y ${smallAngle.text(y)} ${smallAngle.symbol}`;
  tell(`Tilt of ${instrument.name}: ${tilts}${in_range ? "" : ", out of range"}`);
}

function askTrack(instrument) {
  openSheet({
    title: `Record a track with ${instrument.name}`,
    confirm: "Start",
    body: () => [
      textField("Name", "name"),
      numberField("Interval (s)", "interval", number, 0.1, { required: true }),
      numberField("Points", "count", number, 100, { required: true }),
      hint("The reflector's path is stored, and stays out of the network."),
    ],
    submit: async (values) => {
      const wanted = { name: values.name || null, ...numbersOf(values, ["interval", "count"]) };
      const { points, warnings } = await instruct(instrument, "track", wanted);
      tell([`Stored a track of ${count(points.length, "point")}`, ...warnings].join("; "));
    },
  });
}

function askToInitialise(instrument) {
  openSheet({
    title: `Initialise ${instrument.name}`,
    confirm: "Initialise",
    body: () =>
      hint("Its head turns for up to 80 s. If this set-up has pointings, a new one begins."),
    submit: () => instruct(instrument, "initialise"),
  });
}

function numbersOf(values, names) {
  return Object.fromEntries(names.map((name) => [name, number.parse(values[name])]));
}
