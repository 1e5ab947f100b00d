// A feature's deviations along or round it, in the reliability band of the fitted surface.

import { h } from "../core/dom.js";
import { fineLength, length } from "../core/format.js";
import { preferences } from "../core/preferences.js";
import { at, dot, extent, multiples, roundIn } from "./scales.js";
import { keepSize } from "./size.js";

const MARGIN = { left: 68, right: 22, top: 26, bottom: 46 };
const SMALLEST_RANGE_MM = 1e-4;

const size = { width: 0, height: 0 };
const mount = keepSize(size);

export function deviationPlot(series) {
  const picture = { role: "img", "aria-label": "Deviations from the fitted surface" };
  return [
    h("div.deviations", { mount }, h("svg", picture, size.width > 0 && draw(series))),
    h(
      "p.legend",
      h("span.of-points", "Points"),
      series.stray.includes(true) && h("span.of-strays", "Strays"),
      series.band && h("span.of-band", "Reliability band of the surface, 1 σ and 2 σ"),
    ),
  ];
}

function draw(series) {
  const along = series.unit === "gon" ? roundAxis() : straightAxis(series.at);
  const largest = Math.max(
    ...series.deviation.map(Math.abs),
    ...(series.band ?? []).map((b) => 2 * b),
  );
  const reach = 1.15 * Math.max(largest, SMALLEST_RANGE_MM);
  const x = scale(along.range, [MARGIN.left, size.width - MARGIN.right]);
  const y = scale([-reach, reach], [size.height - MARGIN.bottom, MARGIN.top]);
  const places = series.at.map((place, row) => [x(place), y(series.deviation[row])]);
  const dots = (stray) =>
    places
      .filter((_, row) => series.stray[row] === stray)
      .map(dot)
      .join("");
  return [
    series.band && [2, 1].map((sigmas) => band(series, sigmas, x, y)),
    axes(along, reach, x, y),
    h("path.stems", { d: places.map((place) => `M${at(...place)}V${y(0)}`).join("") }),
    h("path.points", { class: places.length > 100 && "dense", d: dots(false) }),
    h("path.strays", { d: dots(true) }),
  ];
}

function scale([low, high], [from, to]) {
  return (value) => from + ((value - low) / (high - low)) * (to - from);
}

function roundAxis() {
  const [perGon, unit] = preferences.angle === "gon" ? [1, "gon"] : [0.9, "degrees"];
  const ticks = multiples(100, -200, 200).map((gon) => [gon, gon * perGon]);
  return { range: [-208, 208], ticks, title: `Round the feature (${unit})` };
}

function straightAxis(places) {
  const [low, high] = extent(places);
  const span = Math.max(high - low, 1);
  const range = [low - span / 25, high + span / 25];
  const step = roundIn(length, (160 * span) / size.width);
  const ticks = multiples(step, ...range).map((mm) => [mm, length.brief(mm)]);
  return { range, ticks, title: `Along the feature (${length.symbol})` };
}

function band(series, sigmas, x, y) {
  const edge = (side) => series.at.map((place, row) => at(x(place), y(side * series.band[row])));
  return h("path.band", { d: `M${[...edge(sigmas), ...edge(-sigmas).reverse()].join(" ")}z` });
}

function axes(along, reach, x, y) {
  const levels = multiples(roundIn(length, reach / 1.5), -reach, reach);
  const [left, right] = along.range.map(x);
  const rule = (level) => `M${at(left, y(level))}H${right}`;
  return [
    h("path.grid", { d: levels.map(rule).join("") }),
    h("path.zero", { d: rule(0) }),
    levels.map((mm) => h("text.end", { x: left - 8, y: y(mm) + 4 }, fineLength.signed(mm))),
    along.ticks.map(([place, text]) =>
      h("text.middle", { x: x(place), y: size.height - 28 }, text),
    ),
    h("text.middle", { x: (left + right) / 2, y: size.height - 6 }, along.title),
    h("text", { x: 0, y: 12 }, `Deviation (${length.symbol})`),
  ];
}
