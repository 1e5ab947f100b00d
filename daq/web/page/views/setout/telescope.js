// Reads a telescope's angles again and again, for as long as a view shows them.

import { get, instrumentPath } from "../../core/api.js";
import { redraw, update } from "../../core/redraw.js";

const PAUSE_MS = 200;
const STALE_MS = 2000;

let following = null;

export function isFollowing({ name, station }) {
  return following?.name === name && following.station === station;
}

export function toggleFollowing(instrument) {
  const { name, station } = instrument;
  following = isFollowing(instrument)
    ? null
    : { name, station, seen: null, problem: null, seenAt: 0 };
  redraw();
}

/** Null unless it is being followed. Each drawing asks for one more reading. */
export function followed(instrument) {
  if (!isFollowing(instrument)) return null;
  if (!following.reading) read(following);
  return { ...following, stale: Date.now() - following.seenAt > STALE_MS };
}

async function read(telescope) {
  telescope.reading = true;
  const overdue = setTimeout(redraw, STALE_MS);
  try {
    const seen = await get(instrumentPath(telescope, "angles"));
    update(telescope, { seen, seenAt: Date.now(), problem: null });
  } catch (error) {
    update(telescope, { seen: null, problem: error.message });
  }
  clearTimeout(overdue);
  setTimeout(() => update(telescope, { reading: false }), PAUSE_MS);
}
