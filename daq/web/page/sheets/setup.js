import { instruct, isLevel, unusedStationName } from "../core/instruments.js";
import { length } from "../core/format.js";
import { tell } from "../core/messages.js";
import { checkField, numberField, textField } from "../parts/controls.js";
import { hint } from "../parts/panels.js";
import { openSheet } from "../parts/sheet.js";

export function askSetup(instrument, overview) {
  const station = unusedStationName(instrument.station, overview.setups);
  const sequel = isLevel(instrument) ? "The last foresight is next." : "Its list starts again.";
  openSheet({
    title: `New set-up of ${instrument.name}`,
    confirm: "Begin set-up",
    body: () => [
      hint(`After the instrument was carried, levelled again or knocked. ${sequel}`),
      textField("Station", "station", { value: station, required: true, autofocus: true }),
      !isLevel(instrument) && tripodFields(instrument, overview),
    ],
    submit: (values) =>
      setUp(instrument, {
        station: values.station,
        levelled: "levelled" in values,
        instrument_height: length.parse(values.height ?? ""),
      }),
  });
}

function tripodFields(instrument, overview) {
  return [
    numberField("Instrument height", "height", length, null, { placeholder: "Only over a mark" }),
    checkField("Levelled, with the compensator on", "levelled", isLevelled(instrument, overview)),
  ];
}

/** The tripod was knocked: the pointings from the record `since` on get a station of their own. */
export function splitSetup(instrument, overview, since) {
  const { levelled, instrument_height } = presentSetup(instrument, overview) ?? {};
  const station = unusedStationName(instrument.station, overview.setups);
  return setUp(instrument, { station, levelled, instrument_height, since });
}

export function isLevelled(instrument, overview) {
  return presentSetup(instrument, overview)?.levelled ?? overview.settings.levelled;
}

function presentSetup({ station }, { setups, node }) {
  return setups.findLast((setup) => setup.station === station && setup.node === node);
}

async function setUp(instrument, setup) {
  const { station } = await instruct(instrument, "setup", setup);
  tell(`${instrument.name} now stands at ${station}`);
}
