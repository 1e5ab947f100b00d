// When the page is drawn: at most once a frame, and never under a finger that is on a control.

const LONGEST_PRESS_MS = 1000;
const CLICK_FOLLOWS_MS = 40;

let draw = () => {};
let wanted = false;
let pressed = false;
let releaseTimer;

export function drawWith(drawing) {
  draw = drawing;
  addEventListener("pointerdown", press, true);
  addEventListener("pointerup", () => releaseAfter(CLICK_FOLLOWS_MS), true);
  addEventListener("pointercancel", () => releaseAfter(0), true);
  redraw();
}

export function redraw() {
  if (!wanted) requestAnimationFrame(drawUnlessPressed);
  wanted = true;
}

/** Change some of a view's state, and draw it. */
export function update(state, changes) {
  Object.assign(state, changes);
  redraw();
}

function drawUnlessPressed() {
  if (pressed || !wanted) return;
  wanted = false;
  draw();
}

function press(event) {
  if (!event.target.closest("button, a, label")) return;
  pressed = true;
  releaseAfter(LONGEST_PRESS_MS);
}

function releaseAfter(delayMs) {
  clearTimeout(releaseTimer);
  releaseTimer = setTimeout(() => {
    pressed = false;
    drawUnlessPressed();
  }, delayMs);
}
