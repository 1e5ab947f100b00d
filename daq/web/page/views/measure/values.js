// A reading's values. A kind that is not listed here is shown as the daemon recorded it.

import { h } from "../../core/dom.js";
import {
  angle,
  circleReading,
  count,
  fineLength,
  length,
  tilt,
  unitsAsRecorded,
} from "../../core/format.js";
import { hint } from "../../parts/panels.js";
import { figure } from "../../parts/readouts.js";

// For each kind: `figures` to be read from afar, and a `line` for the list.
const KINDS = {
  pointing: {
    figures: ({ hz, zenith, distance }) => [
      figure("Hz", circleReading.text(hz), { unit: angle.symbol }),
      figure("Zenith", angle.text(zenith), { unit: angle.symbol }),
      figure("Distance", length.text(distance), { unit: distance !== null && length.symbol }),
    ],
    line: ({ hz, zenith, distance }) =>
      joined([circleReading.text(hz), angle.text(zenith), distance && length.text(distance)]),
  },
  staff: {
    figures: ({ reading, distance }) => [
      figure("Staff", length.text(reading), { unit: length.symbol, note: inverted(reading) }),
      figure("Distance", length.text(distance), { unit: distance !== null && length.symbol }),
    ],
    line: ({ reading, role, distance }) =>
      joined([length.text(reading), inverted(reading), role, distance && length.text(distance)]),
  },
  probe: {
    figures: ({ xyz }) =>
      xyz.map((mm, axis) => figure("XYZ"[axis], fineLength.text(mm), { unit: length.symbol })),
    line: ({ xyz }) => joined(xyz.map((mm) => length.text(mm))),
  },
  scan: {
    figures: () => hint("A scan"),
    line: ({ points }) => `A scan of ${count(points, "point")}`,
  },
  weather: sensor(({ temperature, pressure, humidity }) => [
    ["Air", temperature?.toFixed(1), "°C"],
    ["Pressure", pressure?.toFixed(1), "hPa"],
    ["Humidity", humidity?.toFixed(0), "%"],
  ]),
  temperature: sensor(({ temperature, channels }) => [
    ["Part", temperature.toFixed(2), "°C"],
    ["Spread", channels.length > 1 && spread(channels).toFixed(2), "K"],
  ]),
  inclination: sensor(({ x, y }) => [
    ["X", tilt.signed(x), tilt.symbol],
    ["Y", tilt.signed(y), tilt.symbol],
  ]),
};

// What every reading may have, and what the list adds to it.
const NOT_VALUES = new Set([
  ...["node", "job", "seq", "time", "kind", "hash", "instrument", "warnings", "run", "set", "test"],
  ...["station", "target", "feature", "name", "position", "excluded"],
]);

/** `description` is the daemon's own text for the reading. */
export function figuresOf(reading, description) {
  const known = KINDS[reading.kind];
  if (known) return h("div.figures", known.figures(reading));
  return h("p.described", description, unitsAsRecorded());
}

export function valuesOf(reading) {
  const known = KINDS[reading.kind];
  if (known) return known.line(reading);
  const fields = Object.entries(reading).filter(
    ([name, value]) => !NOT_VALUES.has(name) && value != null,
  );
  const texts = fields.map(([name, value]) => `${name.replaceAll("_", " ")} ${plainText(value)}`);
  return joined(texts) + unitsAsRecorded();
}

/** `values` gives a label, a text and a unit for each. One without a text is left out. */
function sensor(values) {
  const given = (reading) => values(reading).filter(([, text]) => text);
  return {
    figures: (reading) => given(reading).map(([label, text, unit]) => figure(label, text, { unit })),
    line: (reading) => joined(given(reading).map((parts) => parts.join(" "))),
  };
}

function spread(numbers) {
  return Math.max(...numbers) - Math.min(...numbers);
}

function inverted(reading) {
  return reading < 0 && "inverted staff";
}

function plainText(value) {
  if (Array.isArray(value)) return value.map(plainText).join(", ");
  if (typeof value === "number") return String(Number(value.toPrecision(10)));
  return typeof value === "string" ? value : JSON.stringify(value);
}

function joined(texts) {
  return texts.filter(Boolean).join(" · ");
}
