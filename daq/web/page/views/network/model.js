// An adjustment's document, arranged for drawing: marks, the rays between them, and sights.

import { isEarlierPlace } from "../../core/instruments.js";
import { memo } from "../../core/memo.js";

const byName = new Intl.Collator("en", { numeric: true }).compare;

export const networkOf = memo(({ points, stations, sights: rows }) => {
  const marks = new Map([
    ...Object.entries(points).map(([name, point]) => markOf(name, point, kindOf(name, point))),
    ...Object.entries(stations).map(([name, station]) => markOf(name, station, "station")),
  ]);
  const sights = rows.map(sightOf);
  const suspects = sights.filter((sight) => sight.suspect).sort((a, b) => b.w - a.w);
  for (const { target } of suspects) if (marks.has(target)) marks.get(target).suspect = true;
  const current = [...marks.values()].filter((mark) => mark.kind !== "earlier");
  const targets = current.filter((mark) => mark.kind !== "station");
  return {
    marks,
    sights,
    suspects,
    points: targets,
    stations: Object.keys(stations),
    placed: [...marks.values()].filter((mark) => mark.placed).sort((a, b) => rank(a) - rank(b)),
    listed: current.sort((a, b) => byName(a.name, b.name)),
    weakest: targets.reduce(
      (weakest, mark) => (mark.worst > (weakest?.worst ?? 0) ? mark : weakest),
      null,
    ),
    rays: raysOf(sights, marks),
  };
});

function kindOf(name, point) {
  if (isEarlierPlace(name)) return "earlier";
  return point.fixed ? "control" : "point";
}

function markOf(name, { xyz, sigma, ellipsoid, fixed }, kind) {
  const [placed, worst] = [xyz.every(Number.isFinite), ellipsoid?.semi_axes[0]];
  return [name, { name, kind, xyz, sigma, ellipsoid, fixed, placed, worst, suspect: false }];
}

function rank(mark) {
  return ["station", "control", "point", "earlier"].indexOf(mark.kind);
}

/** A pointing is told by its worst observation. A scale bar is a sight with no record. */
function sightOf([record, station, target, kind, residual, w, suspect, rejected]) {
  return { record, station, target, kind, residual, w: Math.abs(w), suspect, rejected };
}

function raysOf(sights, marks) {
  return sights
    .map(({ record, station, target, suspect }) => ({
      ends: [marks.get(station), marks.get(target)],
      bar: record === null,
      suspect,
    }))
    .filter(({ ends }) => ends.every((end) => end?.placed));
}
