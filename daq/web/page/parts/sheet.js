// A form over the view. It is no modal dialog, because that would put the stop button out of reach.

import { h } from "../core/dom.js";
import { raiseAlarm } from "../core/messages.js";
import { update } from "../core/redraw.js";
import { button, buttons } from "./controls.js";
import { remark } from "./panels.js";

const state = { sheet: null, problem: null, busy: false, opener: null, serial: 0 };

/**
 * `body()` draws the fields, and `submit(values)` gets them by name. Without `confirm`, which is
 * the label of the submit button, the sheet can only be closed.
 */
export function openSheet(sheet) {
  const opener = state.opener ?? document.activeElement;
  update(state, { sheet, opener, problem: null, busy: false, serial: state.serial + 1 });
}

export function closeSheet() {
  const { opener } = state;
  update(state, { sheet: null, opener: null });
  requestAnimationFrame(() => opener?.focus({ preventScroll: true }));
}

export function isSheetOpen() {
  return state.sheet !== null;
}

export function sheet() {
  if (!state.sheet) return null;
  const { title, body, confirm } = state.sheet;
  const props = { role: "dialog", "aria-label": title, tabindex: -1, mount: focusFirst };
  return h(
    "div.backdrop",
    { key: state.serial, onkeydown: (event) => event.key === "Escape" && closeSheet() },
    h(
      "form.sheet",
      { ...props, onsubmit: submit },
      h("h2", title),
      body(),
      state.problem && h("div", { role: "alert" }, remark(state.problem, "fail")),
      buttons(
        button(confirm ? "Cancel" : "Close", closeSheet),
        confirm &&
          h("button.primary", { type: "submit", "aria-busy": state.busy || null }, confirm),
      ),
    ),
  );
}

function focusFirst(form) {
  const first = form.querySelector("[autofocus]");
  (first ?? form).focus();
  if (first instanceof HTMLInputElement) first.select();
}

async function submit(event) {
  event.preventDefault();
  const { sheet: submitted, busy } = state;
  if (busy) return;
  update(state, { busy: true, problem: null });
  try {
    await submitted.submit(Object.fromEntries(new FormData(event.currentTarget)));
    if (state.sheet === submitted) closeSheet();
  } catch (error) {
    if (state.sheet === submitted) update(state, { busy: false, problem: error.message });
    else raiseAlarm(`${submitted.title} failed`, error.message);
  }
}
