// What each adjuster has done since a component was last measured. It outlasts a reload.

import { link } from "../../../core/link.js";

const KEY = "daq-travels";
const kept = load();

/** By adjuster, in mm. They lapse when the component is declared moved. */
export function travelsOf({ name, moves }) {
  const own = kept.get(name);
  const holds = own?.job === link.status.job_id && own.moves === moves;
  return holds ? own.travels : {};
}

export function keepTravel(component, adjuster, travel) {
  const travels = { ...travelsOf(component), [adjuster]: travel };
  kept.set(component.name, { job: link.status.job_id, moves: component.moves, travels });
  try {
    sessionStorage.setItem(KEY, JSON.stringify([...kept]));
  } catch {
    // A browser that stores nothing still has them until it is reloaded.
  }
}

function load() {
  try {
    return new Map(JSON.parse(sessionStorage.getItem(KEY)));
  } catch {
    return new Map();
  }
}
