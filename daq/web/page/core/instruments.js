// The instruments, and the commands to them that several views share.

import { instrumentPath } from "./api.js";
import { command, link } from "./link.js";
import { chirp, dismissAlarm, tell } from "./messages.js";
import { prefer, preferences } from "./preferences.js";

const EARLIER_PLACE = / \(before move \d+\)$/;

export function instruments(suits = () => true) {
  return link.status.instruments.filter(suits);
}

/** The instrument that this browser stands beside, or else the first that suits. */
export function chosenInstrument(suits) {
  const choice = instruments(suits);
  const usual = choice.find(needsTarget) ?? choice[0];
  return choice.find((each) => each.name === preferences.instrument) ?? usual;
}

export function isCmm({ kind }) {
  return kind === "cmm";
}

export function isLevel({ kind }) {
  return kind === "level";
}

/** True of an instrument that reads angles, and so can set out or place a component. */
export function readsAngles(instrument) {
  return needsTarget(instrument) && !isLevel(instrument);
}

/** True of whatever is aimed at named targets, such as a theodolite. */
export function needsTarget(instrument) {
  return instrument.needs_target;
}

/** False of a sensor, whose readings belong to no target or feature. */
export function namesReadings(instrument) {
  return needsTarget(instrument) || isCmm(instrument) || instrument.agenda.total > 0;
}

export function chooseInstrument(instrument) {
  prefer({ instrument: instrument.name });
}

/** Results call a station `node/name` where another cart uses its name too. */
export function standsAt(instrument, station) {
  return [instrument.station, `${link.status.node}/${instrument.station}`].includes(station);
}

export function instrumentAt(station) {
  return instruments().find((each) => each.station && standsAt(each, station));
}

export function can(instrument, capability) {
  return instrument.capabilities.includes(capability);
}

/** A laser tracker always measures the distance, so there is nothing to choose. */
export function distanceIsOptional(instrument) {
  return !can(instrument, "tracker");
}

export function mayDrive(instrument, capability) {
  return instrument.allow_motion && can(instrument, capability);
}

export function runningProcedure({ procedure }) {
  return procedure?.state === "running" ? procedure : null;
}

/** The newest of a result's entries that is about this very unit. */
export function entryOf({ name, serial }, entries) {
  const isOurs = (entry) => entry.node === link.status.node && entry.instrument === name;
  return entries.findLast((entry) => isOurs(entry) && (entry.serial ?? serial) === serial);
}

export function isEarlierPlace(mark) {
  return EARLIER_PLACE.test(mark);
}

/** The name under which a mark of the network is measured. */
export function targetName(mark) {
  return mark.replace(EARLIER_PLACE, "");
}

export function instruct(instrument, action, body, method) {
  return command(instrumentPath(instrument, action), body, method);
}

/** The target is named, so that what is recorded is what the screen showed. */
export async function measure(instrument, target, distance = false) {
  const record = await instruct(instrument, "measure", { target, distance });
  const cause = (record.warnings ?? []).join("; "); // A record leaves out what was not given.
  if (distance && record.distance === null) {
    throw Object.assign(new Error(`Only the angles to ${target} were stored. ${cause}`), {
      title: "No distance",
    });
  }
  dismissAlarm();
  chirp();
  if (cause) tell(`Stored, with a warning: ${cause}`);
}

export async function makeNext(instrument, name) {
  await instruct(instrument, "select", { name });
  chooseInstrument(instrument);
}

export function startProcedure(instrument, name, options) {
  chooseInstrument(instrument);
  return instruct(instrument, `procedures/${name}`, options);
}

export async function undo(instrument) {
  const reading = await instruct(instrument, "undo");
  tell(`Undone: ${reading.target ?? reading.feature ?? "the last reading"}`);
}

export async function exclude(records, reason) {
  await command("records/exclude", { records, reason });
  tell("Excluded. The Job view can include it again.");
}

export async function include(records) {
  await command("records/include", { records });
  tell("Included again");
}

export async function rename(records, name) {
  await command("records/rename", { records, name });
  tell(`Renamed to ${name}`);
}

/** S1 is followed by S1b, S1c and so on: a station's name serves one set-up only. */
export function unusedStationName(station, setups) {
  const taken = new Set([station, ...setups.map((setup) => setup.station)]);
  const stem = station.replace(/(\d)[b-z]$/, "$1");
  const names = [..."bcdefghijklmnopqrstuvwxyz"].map((letter) => stem + letter);
  return names.find((name) => !taken.has(name)) ?? `${stem}-${setups.length + 1}`;
}
