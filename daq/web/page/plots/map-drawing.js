// The network as SVG. Each layer is one path, so thousands of marks cost a handful of elements.

import { h } from "../core/dom.js";
import { length } from "../core/format.js";
import { ellipsePath, projectEllipsoid } from "./ellipse.js";
import { at, dot, multiples, roundIn } from "./scales.js";

// With more than these in sight, they would only hide the marks; zooming in brings them back.
const MOST_RAYS = 2500;
const MOST_ELLIPSES = 400;
const MOST_LABELS = 70;
const LARGE_ELLIPSE = 1 / 34; // Of the map's width.
const GRID_CELL = 130;
const LETTER = { width: 7.6, height: 15 };

/** `occupied` are the stations on which an instrument stands. */
export function drawNetwork(network, camera, selected, occupied) {
  const places = new Map(network.placed.map((mark) => [mark, camera.toScreen(mark.xyz)]));
  const seen = network.placed.filter((mark) => camera.sees(places.get(mark)));
  const crowded = seen.length > MOST_ELLIPSES;
  const layer = (kind, marks, shape) =>
    h(`path.${kind}`, { d: marks.map((mark) => shape(places.get(mark))).join("") });
  const ofKind = (kind) => seen.filter((mark) => mark.kind === kind);
  const gridMm = roundIn(length, GRID_CELL / camera.scale);
  const errors = crowded ? null : ellipses(seen, places, camera);
  const notable = (mark) => mark === selected || mark.suspect || occupied.includes(mark.name);
  return h(
    "g",
    { class: crowded && "crowded" },
    grid(camera, gridMm),
    rays(network.rays, places, new Set(seen), selected, occupied),
    errors?.layer,
    layer("earlier", ofKind("earlier"), dot),
    layer("points", ofKind("point"), dot),
    layer("control", ofKind("control"), dot),
    layer("stations", ofKind("station"), triangle(crowded ? 0.3 : 1)),
    layer(
      "occupied",
      seen.filter((mark) => occupied.includes(mark.name)),
      triangle(1),
    ),
    layer(
      "suspects",
      seen.filter((mark) => mark.suspect),
      ring(11),
    ),
    layer(
      "selected",
      seen.filter((mark) => mark === selected),
      ring(16),
    ),
    labels([...seen.filter(notable), ...(crowded ? [] : seen)], places, camera, selected),
    scaleBars(camera, gridMm, errors?.scale),
  );
}

function triangle(size) {
  return ([x, y]) => `M${at(x, y - 10 * size)}l${at(9 * size, 16 * size)}h${-18 * size}z`;
}

function ring(radius) {
  return (place) => ellipsePath(place, { major: radius, minor: radius, turn: 0 }, 1);
}

function grid({ centre, scale, width, height }, stepMm) {
  const lines = (middle, size) =>
    multiples(stepMm, middle - size / 2 / scale, middle + size / 2 / scale).map(
      (line) => (line - middle) * scale,
    );
  const upright = lines(centre[0], width).map((dx) => `M${at(width / 2 + dx, 0)}v${height}`);
  const level = lines(centre[1], height).map((dy) => `M${at(0, height / 2 - dy)}h${width}`);
  return h("path.grid", { d: [...upright, ...level].join("") });
}

function rays(all, places, inSight, selected, occupied) {
  const seen = all.filter(({ ends }) => inSight.has(ends[0]) || inSight.has(ends[1]));
  const fromInstrument = (ray) => occupied.includes(ray.ends[0].name);
  const line = ({ ends }) => `M${at(...places.get(ends[0]))} ${at(...places.get(ends[1]))}`;
  const layer = (kind, chosen) => h(`path.rays.${kind}`, { d: chosen.map(line).join("") });
  const ofNature = (nature) => seen.filter((ray) => ray.nature === nature);
  return [
    layer("plain", seen.length > MOST_RAYS ? seen.filter(fromInstrument).slice(-MOST_RAYS) : seen),
    layer("bars", ofNature("bar")),
    layer("chosen", selected ? seen.filter((ray) => ray.ends.includes(selected)) : []),
    layer("doubted", ofNature("suspect")),
  ];
}

/** Enlarged so that nine in ten stay small: one weak point must not shrink all the others. */
function ellipses(marks, places, { axes, width }) {
  const outlines = marks
    .filter((mark) => mark.correlations && mark.kind !== "earlier")
    .map((mark) => ({ place: places.get(mark), ...projectEllipsoid(mark, axes) }))
    .filter(({ major }) => major > 0)
    .sort((a, b) => a.major - b.major);
  if (!outlines.length) return null;
  const scale = (LARGE_ELLIPSE * width) / outlines[Math.floor(0.9 * (outlines.length - 1))].major;
  const d = outlines.map((outline) => ellipsePath(outline.place, outline, scale)).join("");
  return { scale, layer: h("path.ellipses", { d }) };
}

/** In order of importance, each on the first side of its mark where there is room. */
function labels(marks, places, camera, selected) {
  const boxes = [];
  const taken = marks
    .map((mark) => places.get(mark))
    .map(([x, y]) => ({ left: x - 5, right: x + 5, base: y + 5 }));
  for (const mark of new Set(marks.filter((each) => each.kind !== "earlier"))) {
    const [[x, y], width] = [places.get(mark), mark.name.length * LETTER.width];
    const sides = [
      [x + 11, y - 8],
      [x - 11 - width, y - 8],
      [x + 11, y + 19],
      [x - 11 - width, y + 19],
    ];
    const box = sides
      .map(([left, base]) => ({ mark, left, base, right: left + width }))
      .find((side) => fits(side, taken, camera));
    if (!box) continue;
    taken.push(box);
    if (boxes.push(box) === MOST_LABELS) break;
  }
  const label = ({ mark, left, base }) =>
    h("text", { class: mark === selected ? "selected" : mark.kind, x: left, y: base }, mark.name);
  return h("g.labels", boxes.map(label));
}

function fits(box, others, camera) {
  const apart = (other) =>
    box.right < other.left ||
    other.right < box.left ||
    Math.abs(box.base - other.base) > LETTER.height;
  return (
    camera.sees([box.left, box.base - LETTER.height]) &&
    camera.sees([box.right, box.base]) &&
    others.every(apart)
  );
}

function scaleBars(camera, gridMm, errorScale) {
  const bar = (kind, line, mm, scale, meaning) =>
    h(
      `g.scale.${kind}`,
      { transform: `translate(14 ${camera.height - 14 - 22 * line})` },
      h("path", { d: `M0 -8v6h${mm * scale}v-6` }),
      h("text", { x: mm * scale + 8 }, `${barLength(mm)} ${meaning}`),
    );
  const [right, up] = camera.axes.map((axis) => "xyz"[axis]);
  return [
    bar("site", 0, gridMm, camera.scale, `· ${right} → ${up} ↑`),
    errorScale && bar("errors", 1, roundIn(length, 60 / errorScale), errorScale, "· ellipses, 1 σ"),
  ];
}

function barLength(mm) {
  const inMetres = length.symbol === "mm" && mm >= 1000;
  return inMetres ? `${mm / 1000} m` : `${length.brief(mm)} ${length.symbol}`;
}
