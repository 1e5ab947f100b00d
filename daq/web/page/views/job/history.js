import { include } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { clock, count } from "../../core/format.js";
import { action } from "../../parts/controls.js";
import { card, hint, listState, pageOf, row, rows } from "../../parts/panels.js";

const exclusions = { ...listState(), limit: 6 };
const noticeList = { ...listState(), limit: 4 };

export function excludedCard({ excluded }) {
  const { shown, more } = pageOf(exclusions, [...excluded].reverse(), titleOf);
  const line = (each) =>
    row(
      each.records[0],
      titleOf(each),
      each.reason,
      action("Include", () => include(each.records)),
    );
  return card(
    "Excluded",
    !excluded.length && hint("Every reading counts."),
    rows(shown.map(line)),
    more,
  );
}

export function noticesCard({ notices }) {
  const { shown, more } = pageOf(noticeList, [...notices].reverse(), (notice) => notice.text);
  const line = ({ seq, instrument, text, time }) =>
    row(seq, instrument, text, h("small", clock(time)));
  return notices.length > 0 && card("From the instruments", rows(shown.map(line)), more);
}

function titleOf({ station, target, feature, records }) {
  if (station) return `${station} → ${target}`;
  if (feature === undefined) return `Record ${records.join(", ")}`;
  return `${feature ?? "No feature"}: ${count(records.length, "reading")}`;
}
