// The daemon's results. Only those on screen are fetched, and only when they have changed.
// A `source` is a result's name, or an `excerpt` of a result.

import { get } from "./api.js";
import { count } from "./format.js";
import { link } from "./link.js";
import { redraw } from "./redraw.js";

const RETRY_MS = 1000;
const MOST_AT_ONCE = 2; // A browser has six connections to a host, and STOP must find one free.

// These go by the source's slot.
const held = new Map();
const wanted = new Map();
const fetching = new Set();

/**
 * The part of the result `name` that `route` gives for a `query`.
 * Excerpts of one `slot` replace each other: the former one shows, as stale, until the next comes.
 */
export function excerpt(name, route, query, slot = route) {
  const given = Object.entries({ ...query, gzip: true }).filter(([, value]) => value != null);
  return { name, slot, path: `${route}?${new URLSearchParams(given)}` };
}

/** The newest copy, however old, or null. Asking for it keeps it up to date. */
export function result(source) {
  const request = requestFor(source);
  wanted.set(request.slot, request);
  return held.get(request.slot)?.document ?? null;
}

/** As `result`, but null too for one that failed and holds only its `problem`. */
export function soundResult(source) {
  const found = result(source);
  const failed = found && Object.keys(found).every((key) => ["seq", "problem"].includes(key));
  return failed ? null : found;
}

/** Why a result's numbers may be out of date, or null if they are current. */
export function staleness(source) {
  if (!link.up) return "no connection";
  const request = requestFor(source);
  const { seq, processing, results } = link.status;
  const behind = seq - (results[request.name]?.seq ?? 0);
  if (processing.problem) return "processing is down";
  if (behind > 0) return `${count(behind, "record")} behind`;
  return isOutdated(request) ? "fetching the new result" : null;
}

/** Draw, and then fetch what that drawing asked for. */
export function withResults(draw) {
  wanted.clear();
  draw();
  for (const request of link.up ? wanted.values() : []) {
    const exists = link.status.results[request.name];
    if (exists && isOutdated(request) && fetching.size < MOST_AT_ONCE) fetchResult(request);
  }
}

function requestFor(source) {
  return typeof source === "string" ? excerpt(source, source, { wait: 0 }) : source;
}

function version({ name, path }) {
  return `${link.epoch}/${link.status.results[name]?.revision}/${path}`;
}

function isOutdated(request) {
  return held.get(request.slot)?.version !== version(request);
}

async function fetchResult(request) {
  if (fetching.has(request.slot)) return;
  fetching.add(request.slot);
  const asked = version(request);
  try {
    held.set(request.slot, { version: asked, document: await get(request.path) });
  } catch {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS)); // It shows as stale meanwhile.
  }
  fetching.delete(request.slot);
  redraw();
}
