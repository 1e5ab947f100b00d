// The network's map: its view, and how it is panned, zoomed and tapped.

import { instrumentAt } from "../core/instruments.js";
import { h } from "../core/dom.js";
import { memo } from "../core/memo.js";
import { preferences } from "../core/preferences.js";
import { update } from "../core/redraw.js";
import { button, segments } from "../parts/controls.js";
import { icon } from "../parts/icons.js";
import { Camera } from "./camera.js";
import { distance, gestures } from "./gestures.js";
import { drawNetwork } from "./map-drawing.js";
import { keepSize } from "./size.js";

const VIEWS = { Plan: [0, 1], Side: [0, 2], End: [1, 2] };
const TAP_REACH = 28;

// Until the crew moves it, `moved` is null and the camera follows the growing network.
const state = { view: "Plan", moved: null, width: 0, height: 0 };
const mount = keepSize(state);
let shown = null;

const cameraFor = memo((network, view, moved, width, height) => {
  const places = network.placed.map((mark) => mark.xyz);
  return moved?.with({ width, height }) ?? Camera.showing(places, VIEWS[view], width, height);
});
const drawing = memo((network, camera, selected, occupied, _unit) =>
  drawNetwork(network, camera, selected, JSON.parse(occupied)),
);
const handlers = gestures({
  pan: (dx, dy) => move(shown.camera.panned(dx, dy)),
  zoom: (...how) => move(shown.camera.zoomed(...how)),
  tap: (x, y) => shown.select(nearestMark([x, y])?.name ?? null),
});

/** `select` is called with the name of the mark that was tapped, or with null. */
export function map(network, selected, select) {
  const camera = cameraFor(network, state.view, state.moved, state.width, state.height);
  const occupied = JSON.stringify(network.stations.filter(instrumentAt));
  const picture = { role: "img", "aria-label": `${state.view} view of the network`, ...handlers };
  const views = Object.keys(VIEWS).map((view) => [view, view]);
  shown = { network, camera, select };
  return h(
    "div.map",
    { mount },
    h(
      "svg",
      picture,
      state.width > 0 && drawing(network, camera, selected, occupied, preferences.length),
    ),
    segments("View", views, state.view, (view) => update(state, { view, moved: null })),
    h(
      "div.zoom",
      tool("plus", "Zoom in", () => move(shown.camera.zoomed(2))),
      tool("minus", "Zoom out", () => move(shown.camera.zoomed(0.5))),
      tool("fit", "Show all", () => update(state, { moved: null })),
    ),
  );
}

/** Show a mark with all its rays. */
export function reveal(mark, network) {
  const ends = network.rays.filter((ray) => ray.ends.includes(mark)).flatMap((ray) => ray.ends);
  const places = ends.map((end) => end.xyz);
  if (places.length) move(Camera.showing(places, VIEWS[state.view], state.width, state.height));
}

function tool(name, label, onclick) {
  return button(icon(name), onclick, { class: "square", "aria-label": label });
}

function move(camera) {
  shown.camera = camera; // Several moves may come before the next drawing.
  update(state, { moved: camera });
}

function nearestMark(place) {
  const reach = (mark) => distance(place, shown.camera.toScreen(mark.xyz));
  const near = shown.network.placed.filter(
    (mark) => mark.kind !== "earlier" && reach(mark) < TAP_REACH,
  );
  return near.sort((a, b) => reach(a) - reach(b))[0];
}
