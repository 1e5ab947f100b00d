// The job as a whole: what goes in, what comes out, and what was left out.

import { h } from "../core/dom.js";
import { fromResult } from "../parts/panels.js";
import { excludedCard, noticesCard } from "./job/history.js";
import { filesCard, scaleBarsCard, settingsCard } from "./job/inputs.js";
import { copiesCard, reportCard } from "./job/outputs.js";

export const jobView = { title: "Job", content };

function content() {
  const fromOverview = (...cards) =>
    fromResult("overview", (overview) => cards.map((draw) => draw(overview)));
  return h(
    "div.columns",
    h("div.stack", reportCard(), fromOverview(filesCard, scaleBarsCard)),
    h("div.stack", copiesCard(), fromOverview(settingsCard, excludedCard, noticesCard)),
  );
}
