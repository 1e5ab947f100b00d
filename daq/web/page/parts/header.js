// The bar that is always in sight: the job, the health of everything behind it, and the stop button.

import { send } from "../core/api.js";
import { instruments } from "../core/instruments.js";
import { h } from "../core/dom.js";
import { clock, count, number } from "../core/format.js";
import { link } from "../core/link.js";
import { dismissAlarm, messages, raiseAlarm, tell } from "../core/messages.js";
import { askDisplay } from "../sheets/display.js";
import { button } from "./controls.js";
import { icon } from "./icons.js";

export const OUTPUTS = { mirror: "Share", mqtt: "Broker" };

export function header() {
  const { status } = link;
  return h(
    "header.top",
    h("img.logo", { src: "page/icon.svg", alt: "" }),
    h("div.job", h("strong", status?.job ?? "Alignment DAQ"), h("small", status?.node)),
    h("div.chips", link.up ? healthChips(status) : chip("Offline", "fail", "job")),
    button(icon("display"), askDisplay, { class: "square", "aria-label": "Units and display" }),
    status && mayMove() && button("STOP", stopAll, { class: "stop" }),
  );
}

/** Conditions under which the screen, or the job itself, cannot be relied on. */
export function banners() {
  const { journal, processing } = link.status ?? {};
  if (!link.up) return link.status && banner("No connection to the daemon", sinceWhen());
  return [
    journal.problem && banner("Readings cannot be stored", journal.problem),
    processing.problem && banner("Results are not being updated", processing.problem),
  ];
}

export function notifications() {
  const { alarm, note } = messages;
  const text = alarm && h("div", h("strong", alarm.title), h("p", alarm.text));
  return h(
    "div.notifications",
    alarm && h("div.alarm", { role: "alert" }, text, button("Dismiss", dismissAlarm)),
    h("div.note", { role: "status" }, note),
  );
}

function healthChips(status) {
  const { network, processing, results, seq } = status;
  const absent = instruments().filter((each) => !each.connected);
  const lagging = processing.problem || seq > (results.summary?.seq ?? 0);
  return [
    absent.length > 0 &&
      chip(`${absent.map((each) => each.name).join(", ")} off`, "fail", "measure"),
    network?.dof > 0 && networkChip(network, lagging),
    warningsChip(network),
    Object.entries(OUTPUTS).map(([key, label]) => status[key] && outputChip(label, status[key])),
    chip(processing.problem ? "Not live" : "Live", processing.problem ? "fail" : "pass", "job"),
  ];
}

function networkChip({ sigma0, flagged, hints }, lagging) {
  const suspect = flagged > 0 || hints.length > 0;
  const text = `σ₀ ${number.text(sigma0)}${suspect ? " · suspect" : ""}`;
  return chip(text, `${suspect ? "undecided" : "pass"}${lagging ? " lagging" : ""}`, "network");
}

/** In every view, since a warning may concern numbers that look sound. */
function warningsChip(network) {
  const amount = network?.warnings?.length;
  const tone = network?.doubts?.length ? "fail" : "undecided";
  return amount > 0 && chip(count(amount, "warning"), tone, "network");
}

function outputChip(label, { behind, problem, connected }) {
  const lag = behind ? `, ${behind} behind` : "";
  if (problem && connected) return chip(`${label} needs attention${lag}`, "undecided", "job");
  if (problem) return chip(`${label} down, ${behind} behind`, "fail", "job");
  return behind
    ? chip(`${label} ${behind} behind`, "undecided", "job")
    : chip(label, "pass", "job");
}

function chip(text, tone, view) {
  return h("a.chip", { class: tone, href: `#${view}` }, text);
}

function banner(title, text) {
  return h("div.banner", { key: title, role: "alert" }, h("strong", title), h("span", text));
}

function sinceWhen() {
  return `Everything below is as it was at ${clock(link.heardAt)}. Reconnecting…`;
}

function mayMove() {
  return instruments().some((each) => each.allow_motion);
}

/** Never busy and never disabled: every tap is sent. */
function stopAll() {
  send("POST", "stop").then(
    () => tell("Stop sent to every instrument"),
    (error) => raiseAlarm("NOT STOPPED: use the machine's own stop", error.message),
  );
}
