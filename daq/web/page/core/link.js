// The stream of statuses from the daemon, and whether it can still be believed.

import { apiUrl, get, send } from "./api.js";
import { redraw, update } from "./redraw.js";

const SILENCE_MS = 3000; // Six heartbeats.
const CHECK_EVERY_MS = 500;
const RELOAD_PATIENCE_MS = 30000;

// `epoch` counts connections. A restarted daemon numbers its revisions afresh,
// so nothing that was fetched in an earlier epoch is current.
export const link = { status: null, up: false, heardAt: null, epoch: 0 };

let stream = null;
let activeAt = 0;
let reloadedAt = 0;
let lastText = "";

export function connect() {
  check();
  setInterval(check, CHECK_EVERY_MS);
  document.addEventListener("visibilitychange", check);
}

/** Send a command, and return only when the status shows what it did. */
export async function command(path, body, method = "POST") {
  const answer = await send(method, path, body);
  await get("status").then(adopt, drop);
  return answer;
}

function check() {
  // A browser has six connections to a host; hidden tabs must leave one for the stop button.
  if (document.hidden || Date.now() - activeAt > SILENCE_MS) drop();
  if (!stream && !document.hidden) open();
}

function open() {
  activeAt = Date.now();
  stream = new EventSource(apiUrl("events"));
  stream.addEventListener("status", hear);
  stream.addEventListener("error", drop);
}

function drop() {
  stream?.close();
  stream = null;
  update(link, { up: false });
}

function hear({ data }) {
  activeAt = link.heardAt = Date.now();
  if (!link.up) begin(JSON.parse(data));
  else if (data !== lastText) adopt(JSON.parse(data));
  lastText = data;
}

function begin(status) {
  if (isOtherDaemon(status)) reloadOnce();
  else update(link, { up: true, epoch: link.epoch + 1, status });
}

/** Asking again at each heartbeat would abort the loading, for ever on a slow link. */
function reloadOnce() {
  if (Date.now() - reloadedAt < RELOAD_PATIENCE_MS) return;
  reloadedAt = Date.now();
  location.reload();
}

/** An open form or a list on screen would name the last job's records. */
function isOtherDaemon(status) {
  return link.status && ["job_id", "software"].some((key) => status[key] !== link.status[key]);
}

function adopt(status) {
  if (isOtherDaemon(status)) return drop();
  if (status.seq < link.status.seq) return; // Overtaken on the other connection.
  link.status = status;
  lastText = "";
  redraw();
}
