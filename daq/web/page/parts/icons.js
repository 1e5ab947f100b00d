import { h } from "../core/dom.js";

// Strokes on a grid of 24.
const PATHS = {
  measure: "M12 5a7 7 0 1 0 0 14 7 7 0 0 0 0-14M12 2v7M12 15v7M2 12h7M15 12h7",
  network: "M4 19 9 5l11 5-6 9zM9 5l5 14M4 19l16-9",
  setout: "M4 20h17M4 20 16 5M13 20a9 9 0 0 0-3.4-7",
  align: "M6 8h12a4 4 0 0 1 0 8H6a4 4 0 0 1 0-8M9 8v8M15 8v8M12 11.5v1",
  features: "M12 2v11M9 2h6M12 13a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5M3 21h18",
  job: "M6 3h8l5 5v13H6zM14 3v5h5M9 13h7M9 17h7",
  display: "M4 7h9M17 7h3M4 17h3M11 17h9M15 4v6M9 14v6",
  pass: "m5 13 4.5 4.5L19 7",
  fail: "M6 6l12 12M18 6 6 18",
  undecided: "M8.5 9a3.5 3.5 0 1 1 5.5 2.9c-1.3.9-2 1.5-2 3.1M12 19v.1",
  waiting: "M5 12h.1M12 12h.1M19 12h.1",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  fit: "M4 9V4h5M20 9V4h-5M4 15v5h5M20 15v5h-5",
  clockwise: "M19 12a7 7 0 1 1-2.5-5.4M18 3v5h-5",
  anticlockwise: "M5 12a7 7 0 1 0 2.5-5.4M6 3v5h5",
};

export function icon(name) {
  return h(
    "svg.icon",
    { viewBox: "0 0 24 24", "aria-hidden": true },
    h("path", { d: PATHS[name] }),
  );
}
