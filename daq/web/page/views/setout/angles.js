// The angles to an ideal point, and how far the telescope still has to turn.

import { entryOf, mayDrive, standsAt, startProcedure } from "../../core/instruments.js";
import { h } from "../../core/dom.js";
import { angle, circleReading, length } from "../../core/format.js";
import { action, button, buttons } from "../../parts/controls.js";
import { card, fromResult, hint, remark, veil, warnings } from "../../parts/panels.js";
import { figure } from "../../parts/readouts.js";
import { asRead, RAD_PER_GON, turnBetween } from "./directions.js";
import { followed, isFollowing, toggleFollowing } from "./telescope.js";

export function anglesCard(instrument, point) {
  const entry = point.angles.find(({ station }) => standsAt(instrument, station));
  const draw = ({ axis_errors }) =>
    angles(instrument, entry, entryOf(instrument, axis_errors)?.applied);
  return card(
    [`Turn ${instrument.name} to`, h("small", `from ${instrument.station}`)],
    entry
      ? fromResult("calibrations", draw)
      : hint("The network has not placed this station yet. Sight known points first."),
  );
}

function angles(instrument, entry, axisErrors) {
  const live = followed(instrument);
  const face = (live?.seen ?? instrument.last)?.zenith > 200 ? 2 : 1;
  const aim = asRead(entry, face, axisErrors);
  const turn = () => startProcedure(instrument, "setout", { target: entry.target, face });
  return [
    h(
      "div.figures",
      figure(`Hz, face ${"I".repeat(face)}`, circleReading.text(aim.hz), { unit: angle.symbol }),
      figure("Zenith", angle.text(aim.zenith), { unit: angle.symbol }),
      figure("Distance", length.text(entry.distance), { unit: length.symbol }),
    ),
    buttons(
      button("Follow the telescope", () => toggleFollowing(instrument), {
        "aria-pressed": isFollowing(instrument),
      }),
      mayDrive(instrument, "motors") && action("Turn there", turn, { class: "second" }),
    ),
    live ? liveRemainder(live, aim, entry) : lastRemainder(entry),
  ];
}

function liveRemainder({ seen, problem, stale }, aim, entry) {
  if (problem) return remark(problem, "fail");
  if (!seen) return hint("Reading the telescope…");
  const figures = remainder(turnBetween(seen, aim), entry, "now");
  return [veil(stale && "the telescope does not answer", figures), warnings(seen.warnings)];
}

function lastRemainder(entry) {
  if (!entry.remaining) return null;
  const { hz, zenith, face } = entry.remaining;
  return remainder(
    { right: hz, down: face === 2 ? -zenith : zenith },
    entry,
    "from the last pointing",
  );
}

function remainder({ right, down }, { distance, zenith }, when) {
  const turn = (gon, ways, radiusMm) =>
    figure(ways[gon < 0 ? 0 : 1], angle.text(gon && Math.abs(gon)), {
      unit: angle.symbol,
      note:
        gon !== null && `${length.withUnit(Math.abs(gon) * RAD_PER_GON * radiusMm)} at the point`,
    });
  return h(
    "div.figures.remaining",
    turn(right, ["← Left", "Right →"], distance * Math.sin(zenith * RAD_PER_GON)),
    turn(down, ["↑ Up", "↓ Down"], distance),
    hint(`Still to turn, ${when}`),
  );
}
