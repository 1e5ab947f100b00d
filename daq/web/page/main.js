// The frame of the page, and which view fills it.

import { h, render } from "./core/dom.js";
import { connect, link } from "./core/link.js";
import { preferences } from "./core/preferences.js";
import { drawWith, redraw } from "./core/redraw.js";
import { withResults } from "./core/results.js";
import { watchForFaults } from "./core/watchdog.js";
import { banners, header, notifications } from "./parts/header.js";
import { icon } from "./parts/icons.js";
import { emptyState, remark } from "./parts/panels.js";
import { closeSheet, isSheetOpen, sheet } from "./parts/sheet.js";
import { alignView } from "./views/align.js";
import { featuresView } from "./views/features.js";
import { jobView } from "./views/job.js";
import { measureView } from "./views/measure.js";
import { networkView } from "./views/network.js";
import { setoutView } from "./views/setout.js";

// Each has a `title`, draws its `content()`, and may draw a `dock()` below that.
const VIEWS = new Map([
  ["measure", measureView],
  ["network", networkView],
  ["setout", setoutView],
  ["align", alignView],
  ["features", featuresView],
  ["job", jobView],
]);
const darkOutside = matchMedia("(prefers-color-scheme: dark)");

function app() {
  const name = VIEWS.has(location.hash.slice(1)) ? location.hash.slice(1) : "measure";
  const view = VIEWS.get(name);
  const inert = isSheetOpen();
  const content = link.status
    ? contained(view.content)
    : emptyState("Connecting", "Waiting for the daemon…");
  return [
    header(),
    h("div.banners", banners()),
    h(
      "div.body",
      h(
        "nav",
        { inert },
        [...VIEWS].map((entry) => tab(...entry, name)),
      ),
      h(
        "div.view",
        { inert },
        h("main", { key: name }, content),
        link.status && contained(view.dock),
      ),
      contained(sheet),
      notifications(),
    ),
  ];
}

function tab(name, { title }, current) {
  const props = { href: `#${name}`, "aria-current": name === current ? "page" : null };
  return h("a", props, icon(name), title);
}

/** A fault in one part must not freeze the whole screen on its last numbers. */
function contained(draw) {
  try {
    return draw?.();
  } catch (error) {
    console.error(error);
    return remark(`This part of the page could not be drawn: ${error.message}`, "fail");
  }
}

function draw() {
  const outside = darkOutside.matches ? "dark" : "light";
  document.documentElement.dataset.theme =
    preferences.theme === "auto" ? outside : preferences.theme;
  if (link.status) watchForFaults();
  withResults(() => render(document.getElementById("root"), app()));
}

// The token is a cookie by now, and need not stay in the address bar.
history.replaceState(null, "", location.pathname + location.hash);
addEventListener("hashchange", closeSheet);
darkOutside.addEventListener("change", redraw);
drawWith(draw);
connect();
