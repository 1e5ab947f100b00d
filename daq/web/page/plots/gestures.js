// Dragging, pinching, the wheel and taps, in pixels from the element's top left corner.

const TAP_SLOP = 8;

/** Event handlers that call `pan(dx, dy)`, `zoom(factor, x, y)` and `tap(x, y)`. */
export function gestures({ pan, zoom, tap }) {
  const pointers = new Map();
  let travelled = 0;

  function onpointerdown(event) {
    event.currentTarget.setPointerCapture(event.pointerId);
    if (event.isPrimary) pointers.clear();
    pointers.set(event.pointerId, placeOf(event));
    travelled = pointers.size > 1 ? Infinity : 0;
  }

  function onpointermove(event) {
    const [from, to] = [pointers.get(event.pointerId), placeOf(event)];
    if (!from) return;
    const other = [...pointers.values()].find((place) => place !== from);
    pointers.set(event.pointerId, to);
    travelled += distance(from, to);
    if (travelled < TAP_SLOP) return;
    pan((to[0] - from[0]) / pointers.size, (to[1] - from[1]) / pointers.size);
    if (!other) return;
    const middle = [(to[0] + other[0]) / 2, (to[1] + other[1]) / 2];
    zoom((distance(to, other) + 1) / (distance(from, other) + 1), ...middle);
  }

  function onpointerup(event) {
    if (pointers.delete(event.pointerId) && travelled < TAP_SLOP) tap(...placeOf(event));
  }

  function onwheel(event) {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 500)), ...placeOf(event));
  }

  const onpointercancel = (event) => pointers.delete(event.pointerId);
  return { onpointerdown, onpointermove, onpointerup, onpointercancel, onwheel };
}

export function distance([x1, y1], [x2, y2]) {
  return Math.hypot(x2 - x1, y2 - y1);
}

function placeOf(event) {
  const { left, top } = event.currentTarget.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}
