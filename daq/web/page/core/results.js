// The daemon's results. Only those on screen are fetched, and only when they have changed.

import { get } from "./api.js";
import { count } from "./format.js";
import { link } from "./link.js";
import { redraw } from "./redraw.js";

const RETRY_MS = 1000;
const IS_LOCAL = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);

const held = new Map();
const wanted = new Set();
let fetching = false;

/** The newest copy, however old, or null. Asking for it keeps it up to date. */
export function result(name) {
  wanted.add(name);
  return held.get(name)?.document ?? null;
}

/** As `result`, but null too for one that failed and holds only its `problem`. */
export function soundResult(name) {
  const found = result(name);
  const failed = found && Object.keys(found).every((key) => ["seq", "problem"].includes(key));
  return failed ? null : found;
}

/** Why a result's numbers may be out of date, or null if they are current. */
export function staleness(name) {
  if (!link.up) return "no connection";
  const { seq, processing, results } = link.status;
  const behind = seq - (results[name]?.seq ?? 0);
  if (processing.problem) return "processing is down";
  if (behind > 0) return `${count(behind, "record")} behind`;
  return isOutdated(name) ? "fetching the new result" : null;
}

/** Draw, and then fetch what that drawing asked for. */
export function withResults(draw) {
  wanted.clear();
  draw();
  if (!fetching && link.up) fetchOutdated();
}

function version(name) {
  return `${link.epoch}/${link.status.results[name]?.revision}`;
}

function isOutdated(name) {
  return held.get(name)?.version !== version(name);
}

async function fetchOutdated() {
  const names = [...wanted].filter((name) => link.status.results[name] && isOutdated(name));
  if (!names.length) return;
  fetching = true;
  for (const name of names) await fetchResult(name);
  fetching = false;
  redraw();
}

async function fetchResult(name) {
  const asked = version(name);
  try {
    held.set(name, { version: asked, document: await get(`${name}?wait=0&gzip=${!IS_LOCAL}`) });
    redraw();
  } catch {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS)); // It shows as stale meanwhile.
  }
}
