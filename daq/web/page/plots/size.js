import { update } from "../core/redraw.js";

/** A `mount` that keeps `state.width` and `state.height`, so that a plot is drawn in pixels. */
export function keepSize(state) {
  const observer = new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width) update(state, { width: contentRect.width, height: contentRect.height });
  });
  return (element) => {
    observer.disconnect();
    observer.observe(element);
  };
}
