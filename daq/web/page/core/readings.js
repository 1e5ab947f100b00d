// The journal's newest readings, followed from its end and extended backwards on request.

import { get } from "./api.js";
import { link } from "./link.js";
import { redraw } from "./redraw.js";

const FIRST_RECORDS = 200;
const PAGE_RECORDS = 2000;
const RETRY_MS = 1000;

// What sensors log at an interval would bury the rest, and is left out.
// Holds the readings among the records at positions `after` + 1 to `until`, newest first.
let tail = { epoch: 0, after: 0, until: 0, readings: [] };
let fetching = false;

export function recentReadings() {
  const behind = tail.epoch !== link.epoch || tail.until < link.status.seq;
  if (behind && link.up && !fetching) catchUp();
  return { readings: tail.readings, complete: tail.after === 0, behind };
}

export async function loadEarlierReadings() {
  const extended = tail;
  const after = Math.max(0, extended.after - PAGE_RECORDS);
  const { readings } = await fetchReadings(after, extended.after - after);
  Object.assign(extended, { after, readings: [...extended.readings, ...readings] });
  redraw();
}

async function catchUp() {
  fetching = true;
  const start = Math.max(0, link.status.seq - FIRST_RECORDS);
  const continued = tail.epoch === link.epoch && link.status.seq - tail.until <= PAGE_RECORDS;
  const extended = continued
    ? tail
    : { epoch: link.epoch, after: start, until: start, readings: [] };
  try {
    const { readings, until } = await fetchReadings(extended.until, PAGE_RECORDS);
    tail = Object.assign(extended, { until, readings: [...readings, ...extended.readings] });
  } catch {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS)); // It shows as stale meanwhile.
  }
  fetching = false;
  redraw();
}

async function fetchReadings(after, limit) {
  const page = await get(`records?after=${after}&limit=${limit}`);
  const readings = page.records
    .map(({ points, normals: _, ...record }, index) => ({
      ...record,
      position: after + index + 1,
      points: points?.length,
    }))
    .filter((record) => link.status.reading_kinds.includes(record.kind) && !record.logged);
  return { readings: readings.reverse(), until: page.next };
}
