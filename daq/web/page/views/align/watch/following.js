// Asks the daemon for one watched value after another, for as long as the window is drawn.

import { send } from "../../../core/api.js";
import { redraw, update } from "../../../core/redraw.js";
import { keepTravel, travelsOf } from "./travels.js";

const TIMEOUT_MS = 3000;
const RETRY_MS = 500;
const UNSEEN_MS = 1500; // Not drawn for so long, it is out of sight, and the instruments may rest.
const SILENT = "no answer from the daemon";

let watch = null;
let expiry;

export function beginWatch(component, choice) {
  const { name, moves, now } = component;
  watch = {
    name,
    moves,
    fiducials: Object.keys(now.fiducials),
    adjusters: now.adjusters.map((adjuster) => adjuster.name),
    ...choice,
    turning: null,
    start: null,
    ended: false,
  };
  change({});
}

export function endWatch() {
  keepWhatWasTurned();
  watch = null;
  redraw();
}

export function isWatching() {
  return watch !== null;
}

/** The watch, with why its value is `stale`, if it is. Each drawing keeps the values coming. */
export function drawnWatch() {
  watch.drawnAt = performance.now();
  if (!watch.asking) keepAsking(watch);
  const leftMs = liveForMs();
  showLiveFor(leftMs);
  return { ...watch, stale: watch.problem ?? (leftMs > 0 ? null : SILENT) };
}

export function watchFiducial(fiducial) {
  keepWhatWasTurned();
  change({ fiducial });
}

export function turnAdjuster(turning) {
  keepWhatWasTurned();
  change({ turning });
}

/** One that the point does not show was turned by counting, so it has made its whole move. */
export function finishAdjuster({ name, live, travel, move }) {
  keepTravel(watch, name, live ? travel : travel + move);
  change({ turning: null });
}

/**
 * A travel within its uncertainty is noise, which must not add up from one tap to the next.
 * A stale one may be that of a reflector on its way out of the nest.
 */
function keepWhatWasTurned() {
  const row = watch && liveForMs() > 0 && watch.value.adjusters.find((adjuster) => adjuster.live);
  const before = row && (travelsOf(watch)[row.name] ?? 0);
  if (row && Math.abs(row.travel - before) > row.expanded) keepTravel(watch, row.name, row.travel);
}

function liveForMs() {
  return watch.problem ? 0 : watch.holdsUntil - performance.now();
}

/** An answer to an earlier question is then dropped. */
function change(changes) {
  if (watch.ended) return;
  const blank = { value: null, sample: null, problem: "waiting for a value", question: {} };
  update(watch, { ...changes, ...blank });
}

/** Grey is set beside the drawing, which waits while a finger is on a button. */
function showLiveFor(leftMs) {
  const show = (live) => document.documentElement.toggleAttribute("data-watch-live", live);
  show(leftMs > 0);
  clearTimeout(expiry);
  if (leftMs <= 0) return;
  expiry = setTimeout(() => {
    show(false);
    redraw();
  }, leftMs);
}

async function keepAsking(own) {
  own.asking = true;
  while (own === watch && !own.ended && performance.now() - own.drawnAt < UNSEEN_MS) {
    const [question, askedAt] = [own.question, performance.now()];
    try {
      const value = await ask(own);
      if (question === own.question) adopt(own, value, askedAt);
    } catch (error) {
      update(own, { problem: error.unanswered ? SILENT : error.message });
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  own.asking = false;
}

function ask(own) {
  const { name, fiducial, instruments, height, turning, sample, start } = own;
  const body = { fiducial, instruments, turning, start, after: sample, target_height: height };
  const path = `components/${encodeURIComponent(name)}/watch`;
  return send("POST", path, { ...body, travels: travelsOf(own) }, TIMEOUT_MS);
}

/** Its life counts from the asking, so an answer that was slow on its way is stale on arrival. */
function adopt(own, value, askedAt) {
  const { sample, start, ended, problem } = value;
  update(own, { sample, start, ended, problem, holdsUntil: askedAt + 1000 * value.holds_for });
  own.moves = start?.moves ?? own.moves;
  if (value.point) Object.assign(own, { value, turning: value.turning ?? own.turning });
}
