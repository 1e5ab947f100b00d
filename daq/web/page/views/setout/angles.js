// The angles to an ideal point, and how far the telescope still has to turn.

import { standsAt } from "../../core/crew.js";
import { h } from "../../core/dom.js";
import { angle, circleReading, length } from "../../core/format.js";
import { button, buttons } from "../../parts/controls.js";
import { card, hint, remark, veil, warnings } from "../../parts/panels.js";
import { figure } from "../../parts/readouts.js";
import { followed, isFollowing, toggleFollowing } from "./telescope.js";

const RAD_PER_GON = Math.PI / 200;

export function anglesCard(instrument, point) {
  const title = `Turn ${instrument.name} to`;
  const entry = point.angles.find(({ station }) => standsAt(instrument, station));
  if (!entry)
    return card(
      title,
      hint(`The network has not placed ${instrument.station} yet. Sight known points first.`),
    );
  const live = followed(instrument);
  const faceTwo = (live?.seen ?? instrument.last)?.zenith > 200;
  const aim = faceTwo ? { hz: entry.hz_face2, zenith: entry.zenith_face2 } : entry;
  const follow = { "aria-pressed": isFollowing(instrument) };
  return card(
    [title, h("small", `from ${entry.station}, face ${faceTwo ? "II" : "I"}`)],
    h(
      "div.figures",
      figure("Hz", circleReading.text(aim.hz), { unit: angle.symbol }),
      figure("Zenith", angle.text(aim.zenith), { unit: angle.symbol }),
      figure("Distance", length.text(entry.distance), { unit: length.symbol }),
    ),
    buttons(button("Follow the telescope", () => toggleFollowing(instrument), follow)),
    live ? liveRemainder(live, aim, entry) : lastRemainder(entry),
  );
}

/** The turn from `seen` to `aim`, both in one face. Positive is to the right, and downwards. */
export function turnBetween(seen, aim) {
  if (aim.hz === null) return { right: null, down: null };
  const down = aim.zenith - seen.zenith;
  return { right: ((aim.hz - seen.hz + 600) % 400) - 200, down: seen.zenith > 200 ? -down : down };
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
