// The watch window: one fiducial's offsets as they change, and the adjuster that is being turned.

import { h } from "../../../core/dom.js";
import { length } from "../../../core/format.js";
import { can, chooseInstrument, instruments } from "../../../core/instruments.js";
import { command, link } from "../../../core/link.js";
import { action, button, buttons, segments } from "../../../parts/controls.js";
import { card, choice, hint, remark, rows, warnings } from "../../../parts/panels.js";
import { figure, gauge } from "../../../parts/readouts.js";
import { turnsOf, wayOf } from "../moves.js";
import { SHIFTS } from "../offsets.js";
import { drawnWatch, endWatch, finishAdjuster, turnAdjuster, watchFiducial } from "./following.js";

export function watchWindow() {
  const watch = drawnWatch();
  const { fiducial, fiducials, stale, value } = watch;
  const options = fiducials.map((name) => [name, name]);
  const title = h("div", h("h1", `Watching ${fiducial}`), h("p.hint", description(watch)));
  return h(
    "div.stack.watch",
    { key: fiducial, mount: (element) => element.closest("main").scrollTo({ top: 0 }) },
    h("div.headline", title, buttons(measureAgain(watch), button("Close", endWatch))),
    h("p.watch-state", { role: "status" }, stale ? `Not current: ${stale}` : liveText(watch)),
    warnings(value?.warnings ?? []),
    h(
      "div.gauges.watched",
      SHIFTS.map((shift) => offsetGauge(shift, value?.point)),
    ),
    // Without a current value, it is not known how far the present adjuster has gone.
    h("div.columns.watched", { inert: Boolean(stale) }, turningCard(watch), adjustersCard(watch)),
    card("Fiducial", segments("Watch another", options, fiducial, watchFiducial)),
  );
}

function description({ name, instruments: names, value }) {
  const heights = value?.target_heights ?? [];
  const height = heights.map((each) => length.withUnit(each)).join(" and ");
  return [
    `Of ${name}, with ${names.join(" and ")}`,
    heights.some(Boolean) && `target height ${height}`,
    "actual minus nominal (ideal), ± at 95 %",
  ]
    .filter(Boolean)
    .join(" · ");
}

/** Only a tracker is known to follow: a telescope that is left alone shows a steady number. */
function liveText(watch) {
  const { miss } = watch.value.point;
  const follows = watchers(watch).every((instrument) => can(instrument, "tracker"));
  const meeting = miss === null ? "" : ` · the rays meet within ${length.withUnit(miss)}`;
  return (follows ? "Live" : "Live while the cross hairs are kept on it") + meeting;
}

function watchers(watch) {
  return instruments(({ name }) => watch.instruments.includes(name));
}

function offsetGauge([key, label, quantity, ...senses], point) {
  const check = point?.[key] ?? {};
  const sense = Math.abs(check.value) > check.expanded && senses[check.value < 0 ? 0 : 1];
  return gauge(label, check, quantity, { note: sense });
}

function measureAgain(watch) {
  const measure = async () => {
    const path = `components/${encodeURIComponent(watch.name)}/remeasure`;
    await command(path, { instruments: watch.instruments, target_height: watch.height });
    chooseInstrument(watchers(watch)[0]);
    endWatch();
  };
  const props = { class: "primary", disabled: !link.up, failure: "It is not being measured" };
  return action("Measure it again", measure, props);
}

function isMade({ move, expanded }) {
  return Math.abs(move) <= expanded;
}

function turningCard({ value, fiducial }) {
  const title = "Turn only this one";
  if (!value) return card(title, hint("The advice follows once there is a value."));
  if (value.withheld.length) {
    const reasons = value.withheld.map((reason) => remark(reason, "undecided"));
    return card(title, remark("No advice: do not turn anything.", "fail"), reasons);
  }
  const adjuster = value.adjusters.find(({ name }) => name === value.turning);
  if (!adjuster) return card(title, hint("The component's file lists no adjusters."));
  const { name, move, expanded, live } = adjuster;
  const done = button("Done, next", () => finishAdjuster(adjuster));
  const note = `left to go, ± ${length.text(expanded)}`;
  return card(
    [title, done],
    figure(name, length.signed(move), { unit: length.symbol, note }),
    h("p.watch-turn", isMade(adjuster) ? "Leave it there" : instruction(adjuster)),
    !live && remark(notShown(fiducial, adjuster), "undecided"),
    value.adjusters.every(isMade) && hint("Every move is made. Measure it again for a verdict."),
  );
}

function instruction({ move, turns, direction }) {
  const way = wayOf(move, direction);
  const unnamed = `${move < 0 ? "against" : "along"} its direction`;
  return turns === null ? `Move it ${way ?? unnamed}` : [turnsOf(turns), way && ` (${way})`];
}

function notShown(fiducial, { best_fiducial: best }) {
  const remedy = best ? `Watch ${best}, or count the turns.` : "Count the turns.";
  return `This number stands still: ${fiducial} does not show this adjuster. ${remedy}`;
}

function adjustersCard({ adjusters: names, turning, value }) {
  const adjusterChoice = (name) => {
    const adjuster = value?.adjusters.find((each) => each.name === name);
    const detail = adjuster && (isMade(adjuster) ? "In place" : instruction(adjuster));
    const left = adjuster && h("b.watch-left", length.withUnit(adjuster.move, "+"));
    return choice(name, detail, name === turning, () => turnAdjuster(name), left);
  };
  return (
    names.length > 0 &&
    card(
      "Adjusters",
      rows(names.map(adjusterChoice)),
      hint("One point cannot tell which was turned, so choose each one before you turn it."),
    )
  );
}
