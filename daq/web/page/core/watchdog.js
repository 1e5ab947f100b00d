// Raises the alarm for what goes wrong at this browser's instrument without any tap here.

import { chosenInstrument } from "./instruments.js";
import { raiseAlarm } from "./messages.js";

let before = null;

export function watchForFaults() {
  const now = chosenInstrument();
  if (now && now.name === before?.name) compare(before, now);
  before = now;
}

function compare(earlier, { name, notice, procedure }) {
  if (notice?.fault && notice.seq !== earlier.notice?.seq) {
    raiseAlarm(`${name} reports a fault`, notice.text);
  }
  const changed = JSON.stringify(procedure) !== JSON.stringify(earlier.procedure);
  if (changed && procedure?.state === "failed") {
    raiseAlarm(`The ${procedure.name} on ${name} failed`, procedure.problem);
  }
}
