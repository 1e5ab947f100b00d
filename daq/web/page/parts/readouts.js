// Numbers to be read from two metres away, and verdicts that do not rest on colour alone.

import { h } from "../core/dom.js";
import { icon } from "./icons.js";

const VERDICTS = {
  pass: "In tolerance",
  fail: "Out of tolerance",
  undecided: "Undecided",
  waiting: "Waiting",
};
// Of the vial's width, in per cent: the limits' distance from its middle, and the bubble's reach.
const LIMIT = 22;
const REACH = 46;
const FEWEST_CHARACTERS = 6; // So that neighbouring numbers are mostly of one size.

export function verdictBadge(verdict) {
  return verdict && h("span.verdict", { class: verdict }, icon(verdict), VERDICTS[verdict]);
}

export function verdictMark(verdict) {
  const props = { class: verdict, role: "img", "aria-label": VERDICTS[verdict] };
  return verdict && h("span.mark", props, icon(verdict));
}

export function headline(title, detail, verdict) {
  return h("div.headline", h("div", h("h1", title), h("p.hint", detail)), verdictBadge(verdict));
}

export function figure(label, text, { unit, note, tone } = {}) {
  const props = { key: label, class: tone, role: "group", "aria-label": label };
  return h("div.figure", props, h("h3", label), digits(text, unit), note && h("small", note));
}

/** A check (`value`, `expanded`, `lower`, `upper`, `verdict`) as a number over a spirit level. */
export function gauge(label, check, quantity, { signed = true, note } = {}) {
  const text = (value) => (signed ? quantity.signed(value) : quantity.text(value));
  return h(
    "div.gauge",
    { key: label, class: check.verdict, role: "group", "aria-label": label },
    h("header", h("h3", label), verdictMark(check.verdict)),
    digits(text(check.value), quantity.symbol),
    check.upper != null && vial(check, text),
    h("small", h("b", `± ${quantity.text(check.expanded)}`), note && h("span", note)),
  );
}

/** The length goes to the style sheet, which shrinks a long number instead of cutting it off. */
function digits(text, unit) {
  const style = `--characters: ${Math.max(String(text).length, FEWEST_CHARACTERS)}`;
  return h(
    "p.digits",
    { style, class: !unit && "bare" },
    h("span.value", text),
    unit && h("span.unit", unit),
  );
}

/** The bubble is as wide as the uncertainty: a pass is a bubble wholly between the lines. */
function vial({ value, expanded, lower, upper }, text) {
  const [low, high] = [lower ?? 0, upper];
  const place = (at) => ((2 * at - low - high) / (high - low)) * LIMIT;
  const within = (at) => 50 + Math.max(-REACH, Math.min(REACH, place(at)));
  const least = Math.max(value - expanded, lower === null ? 0 : -Infinity);
  const [from, to] = [within(least), within(value + expanded)];
  const beyond = Math.abs(place(value)) > REACH && (value > high ? "above" : "below");
  const bubble = h("i", {
    class: beyond,
    style: `left: ${(from + to) / 2}%; width: ${to - from}%`,
  });
  return h(
    "div.level",
    { style: `--limit: ${LIMIT}%` },
    h("div.vial", { class: lower === null && "one-sided" }, bubble),
    h("div.limits", h("span", text(low)), h("span", text(high))),
  );
}
