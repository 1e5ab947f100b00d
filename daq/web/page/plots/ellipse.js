import { at } from "./scales.js";

/** The outline of an error ellipsoid, seen square to two axes. `turn` is anticlockwise. */
export function projectEllipsoid({ semi_axes, directions }, [right, up]) {
  const moment = (i, j) =>
    directions.reduce((sum, way, k) => sum + semi_axes[k] ** 2 * way[i] * way[j], 0);
  const [xx, yy, xy] = [moment(right, right), moment(up, up), moment(right, up)];
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  return {
    major: Math.sqrt(mean + spread),
    minor: Math.sqrt(Math.max(mean - spread, 0)),
    turn: Math.atan2(2 * xy, xx - yy) / 2,
  };
}

export function ellipsePath([x, y], { major, minor, turn }, scale) {
  const [dx, dy] = [major * scale * Math.cos(turn), -major * scale * Math.sin(turn)];
  // A hair smaller than half the chord: SVG then enlarges both radii until they fit exactly.
  const radii = [major, minor].map((radius) => (0.9 * radius * scale).toFixed(2));
  const arc = `A${radii.join(" ")} ${((-turn * 180) / Math.PI).toFixed(1)} 0 1 `;
  return `M${at(x + dx, y + dy)}${arc}${at(x - dx, y - dy)}${arc}${at(x + dx, y + dy)}`;
}
