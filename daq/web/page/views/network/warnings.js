// What the adjustment warns of. A doubt is a warning that concerns the result as a whole.

import { card, listState, pageOf, remark } from "../../parts/panels.js";

const list = { ...listState(), limit: 3 };

export function warningsCard({ warnings, doubts = [] }) {
  const others = warnings.filter((text) => !doubts.includes(text));
  const { shown, more } = pageOf(list, others, (text) => text);
  const remarks = [
    ...doubts.map((text) => remark(text, "fail")),
    ...shown.map((text) => remark(text, "undecided")),
  ];
  return remarks.length > 0 && card("Warnings", remarks, more);
}
