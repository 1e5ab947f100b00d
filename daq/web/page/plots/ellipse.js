import { at } from "./scales.js";

/**
 * The outline of a mark's error ellipsoid, seen square to two axes. `turn` is anticlockwise.
 * `correlations` are those of xy, xz and yz, and `right` is the lower of the two axes.
 */
export function projectEllipsoid({ sigma, correlations }, [right, up]) {
  const [xx, yy] = [sigma[right] ** 2, sigma[up] ** 2];
  const xy = correlations[right + up - 1] * sigma[right] * sigma[up];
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
