/** The largest of 1, 2, 5, 10, 20… (or of their tenths) that is no more than `limit`. */
export function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((digit) => digit * power <= limit) ?? 1);
}

/** As `roundStep`, but round in the unit that the quantity is shown in. */
export function roundIn(quantity, limit) {
  const { size } = quantity.unit();
  return size * roundStep(limit / size);
}

export function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  const length = Math.max(0, Math.floor(to / step) - first + 1);
  return Array.from({ length }, (_, index) => (first + index) * step);
}

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

/** A place in a path's data. */
export function at(x, y) {
  return `${x.toFixed(1)} ${y.toFixed(1)}`;
}

/** Drawn with round caps, a stroke of no length is a dot; thousands then fit in one path. */
export function dot([x, y]) {
  return `M${at(x, y)}h0`;
}
