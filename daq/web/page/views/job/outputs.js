import { download } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { count } from "../../core/format.js";
import { link } from "../../core/link.js";
import { action, buttons } from "../../parts/controls.js";
import { OUTPUTS } from "../../parts/header.js";
import { card, hint, row, rows, veil } from "../../parts/panels.js";

const EXPORTS = {
  Workbook: "format=xlsx",
  "Coordinates CSV": "format=csv&table=coordinates",
  "Readings CSV": "format=csv",
  DXF: "format=dxf",
  GSI: "format=gsi",
  QIF: "format=qif",
  Journal: "format=jsonl",
};

export function reportCard() {
  const exportButton = ([label, query]) =>
    action(label, () => download(`export?${query}`), { failure: "Nothing was exported" });
  return card(
    "Report",
    hint("One file that opens anywhere and prints well, with everything measured so far."),
    action("Download the report", () => download("report"), {
      class: "primary",
      failure: "No report",
    }),
    buttons(Object.entries(EXPORTS).map(exportButton)),
  );
}

export function copiesCard() {
  const { status } = link;
  const { seq, journal, processing, software } = status;
  const output = ([key, label]) =>
    status[key] ? lagRow(label, status[key]) : row(label, label, "Not configured");
  return card(
    ["Where the records are", h("small", `Alignment DAQ ${software}`)],
    veil(
      !link.up && "no connection",
      rows(
        row(
          "journal",
          "Journal",
          journal.problem,
          state(`${count(seq, "record")} on disk`, journal.problem ? "fail" : "pass"),
        ),
        lagRow("Results", processing),
        Object.entries(OUTPUTS).map(output),
      ),
    ),
  );
}

function lagRow(label, output) {
  const { problem, folder, broker } = output;
  return row(label, label, problem ?? folder ?? broker, lagState(output));
}

function lagState({ behind, problem, connected }) {
  const lag = behind > 0 && `${count(behind, "record")} behind`;
  if (problem && connected) return state(["Needs attention", lag && `, ${lag}`], "undecided");
  if (problem) return state(lag || "Down", "fail");
  return lag ? state(lag, "undecided") : state("Up to date", "pass");
}

function state(text, tone) {
  return h("span.chip", { class: tone }, text);
}
