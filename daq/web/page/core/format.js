// The daemon's mm and gon, to and from the units that the crew has chosen.

import { preferences } from "./preferences.js";

const UNKNOWN = "–";
const MINUS = "−";
// Made once: `toLocaleTimeString` would build one for every row of a list.
const CLOCK = new Intl.DateTimeFormat([], { timeStyle: "medium", hourCycle: "h23" });

// `size` is in mm or gon.
const LENGTHS = {
  mm: { symbol: "mm", size: 1, decimals: 3 },
  inch: { symbol: "in", size: 25.4, decimals: 4 },
};
const ANGLES = {
  gon: { symbol: "gon", size: 1, decimals: 4 },
  deg: { symbol: "°", size: 400 / 360, decimals: 4 },
  dms: { symbol: "", size: 400 / 1296000, decimals: 1, sexagesimal: true },
};
const MGON = { symbol: "mgon", size: 0.001, decimals: 2 };
const ARCSEC = { symbol: "″", size: ANGLES.dms.size, decimals: 1 };
const MRAD = { symbol: "mrad", size: 0.2 / Math.PI, decimals: 3 };

class Quantity {
  constructor(unit) {
    this.unit = unit;
  }

  get symbol() {
    return this.unit().symbol;
  }

  text(value, plus = "") {
    if (!Number.isFinite(value)) return UNKNOWN;
    const { size, decimals, sexagesimal } = this.unit();
    // Rounded once, as a count of last digits: carries are then exact, and zero has no sign.
    const steps = Math.round((Math.abs(value) / size) * 10 ** decimals);
    const sign = steps === 0 ? "" : value < 0 ? MINUS : plus;
    return sign + (sexagesimal ? dms(steps) : (steps / 10 ** decimals).toFixed(decimals));
  }

  signed(value) {
    return this.text(value, "+");
  }

  withUnit(value, plus = "") {
    if (!Number.isFinite(value)) return UNKNOWN;
    return this.text(value, plus) + (/^\w/.test(this.symbol) ? "\u00a0" : "") + this.symbol;
  }

  /** For a field or a scale: the digits that the value has, and no more. */
  brief(value) {
    return value == null ? "" : String(Number((value / this.unit().size).toPrecision(9)));
  }

  /** What was typed, in mm or gon; null if nothing was. */
  parse(text) {
    return text.trim() ? parseNumber(text.trim()) * this.unit().size : null;
  }
}

class CircleReading extends Quantity {
  /** A reading that rounds up to the full circle is zero. */
  text(gon) {
    return super.text(gon) === super.text(400) ? super.text(0) : super.text(gon);
  }
}

const lengthUnit = () => LENGTHS[preferences.length];
const smallAngleUnit = () => (preferences.angle === "gon" ? MGON : ARCSEC);

export const length = new Quantity(lengthUnit);
export const fineLength = new Quantity(() => ({
  ...lengthUnit(),
  decimals: lengthUnit().decimals + 1,
}));
export const angle = new Quantity(() => ANGLES[preferences.angle]);
export const circleReading = new CircleReading(angle.unit);
export const smallAngle = new Quantity(smallAngleUnit);
export const tilt = new Quantity(() => (preferences.tilt === "mrad" ? MRAD : smallAngleUnit()));
export const number = new Quantity(() => ({ symbol: "", size: 1, decimals: 2 }));
export const partsPerMillion = new Quantity(() => ({ symbol: "ppm", size: 1e-6, decimals: 1 }));

/** To follow values whose meaning the page does not know, and which it so cannot convert. */
export function unitsAsRecorded() {
  const converting = preferences.length !== "mm" || preferences.angle !== "gon";
  return converting ? " (any lengths in mm, angles in gon)" : "";
}

export function count(amount, noun) {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

export function clock(time) {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? UNKNOWN : CLOCK.format(date);
}

function dms(tenthsOfSeconds) {
  const degrees = Math.floor(tenthsOfSeconds / 36000);
  const minutes = String(Math.floor(tenthsOfSeconds / 600) % 60).padStart(2, "0");
  const seconds = ((tenthsOfSeconds % 600) / 10).toFixed(1).padStart(4, "0");
  return `${degrees}°${minutes}′${seconds}″`;
}

/** Some tablets' keypads have only a comma, but "1,250" could be either of two numbers. */
function parseNumber(text) {
  const plain = text.replace(MINUS, "-").replace(",", ".");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new Error(`${text} is ambiguous: type ${text.replace(",", "")} or ${text}0`);
  }
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?$/i.test(plain)) {
    throw new Error(`${text} is not a number`);
  }
  return Number(plain);
}
