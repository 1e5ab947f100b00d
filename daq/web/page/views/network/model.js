// The network's map, arranged for drawing: marks, the rays between them, and suspect sights.

import { memo } from "../../core/memo.js";
import { excerpt } from "../../core/results.js";

const RANKS = { station: 0, control: 1, point: 2, earlier: 3 }; // Names are placed in this order.
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** The places of a JSON list of names in sorted order. Most readings add no name to sort. */
const alphabetical = memo((json) => {
  const names = JSON.parse(json);
  return [...names.keys()].sort((a, b) => byName(names[a], names[b]));
});

export const networkOf = memo((map) => {
  const marks = map.marks.map(markOf);
  for (const index of map.suspect_marks) marks[index].suspect = true;
  const current = marks.filter((mark) => mark.kind !== "earlier");
  const targets = current.filter((mark) => mark.kind !== "station");
  const order = alphabetical(JSON.stringify(current.map((mark) => mark.name)));
  return {
    marks: new Map(marks.map((mark) => [mark.name, mark])),
    suspects: map.suspects.map(sightOf),
    points: targets,
    stations: current.filter((mark) => mark.kind === "station").map((mark) => mark.name),
    placed: marks.filter((mark) => mark.placed).sort((a, b) => RANKS[a.kind] - RANKS[b.kind]),
    listed: order.map((place) => current[place]),
    weakest: targets.reduce(
      (weakest, mark) => (mark.worst > (weakest?.worst ?? 0) ? mark : weakest),
      null,
    ),
    rays: raysOf(map, marks),
  };
});

/** The source of the sights from and to one mark. Each mark has a slot, so none shows another's. */
export function sightsAt(name) {
  return excerpt("map", "screen/sights", { mark: name }, `sights at ${name}`);
}

/** A pointing is told by its worst observation. A scale bar is a sight with no record. */
export function sightOf([record, station, target, kind, residual, w, suspect, rejected]) {
  return { record, station, target, kind, residual, w: Math.abs(w), suspect, rejected };
}

function markOf([name, kind, xyz, sigma, correlations, worst]) {
  const [placed, fixed] = [xyz.every(Number.isFinite), kind === "control"];
  return { name, kind, xyz, sigma, correlations, worst, placed, fixed, suspect: false };
}

function raysOf({ rays, bars, suspect_rays: suspects }, marks) {
  const found = [];
  const add = (from, to, nature) => {
    const ends = [marks[from], marks[to]];
    if (ends[0].placed && ends[1].placed) found.push({ ends, nature });
  };
  for (const [from, targets] of rays) for (const to of targets) add(from, to, "plain");
  for (const [from, to] of bars) add(from, to, "bar");
  for (const [from, to] of suspects) add(from, to, "suspect");
  return found;
}
