// Buttons and fields.

import { h } from "../core/dom.js";
import { raiseAlarm } from "../core/messages.js";
import { update } from "../core/redraw.js";

export function button(label, onclick, props = {}) {
  return h("button", { type: "button", ...props, onclick }, label);
}

/**
 * A button that sends a command: busy until the daemon has answered, and loud if it refuses.
 * The second half of a double tap is dropped, since it would land on the next target or row.
 */
export function action(label, work, { failure = `${label} failed`, ...props } = {}) {
  const run = (event) => {
    if (event.detail < 2) whileBusy(event.currentTarget, work, failure);
  };
  return button(label, run, props);
}

export async function whileBusy(element, work, failure) {
  if (element.hasAttribute("aria-busy")) return;
  element.setAttribute("aria-busy", "true");
  try {
    await work();
  } catch (error) {
    raiseAlarm(error.title ?? failure, error.message);
  } finally {
    element.removeAttribute("aria-busy");
  }
}

export function buttons(...children) {
  return h("div.buttons", children);
}

/** One of a few, all in sight. `options` are pairs of value and label. */
export function segments(label, options, chosen, choose) {
  const segment = ([value, text]) =>
    button(text, () => choose(value), { key: value, "aria-pressed": value === chosen });
  return h("div.segments", { role: "group", "aria-label": label }, options.map(segment));
}

/** Keeps `state.query`, for a list to be filtered by. */
export function searchField(label, state) {
  return h("input.search", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    mount: (input) => (input.value = state.query),
    oninput: (event) => update(state, { query: event.target.value }),
  });
}

export function textField(label, name, props = {}) {
  const asTyped = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  return field(label, h("input", { name, ...asTyped, ...props }));
}

export function numberField(label, name, quantity, value, props = {}) {
  const caption = quantity.symbol ? `${label} (${quantity.symbol})` : label;
  return textField(caption, name, { inputmode: "decimal", value: quantity.brief(value), ...props });
}

export function linesField(label, name, lines) {
  return field(label, h("textarea", { name, rows: 7, spellcheck: "false" }, lines.join("\n")));
}

export function linesOf(text) {
  return text.split("\n").filter((line) => line.trim());
}

export function selectField(label, name, options, chosen) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return field(label, h("select", { name }, options.map(option)));
}

export function checkField(label, name, checked) {
  return h("label.check", h("input", { type: "checkbox", name, checked }), label);
}

export function field(label, control) {
  return h("label.field", h("span", label), control);
}
