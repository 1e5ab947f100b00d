import { number } from "../core/format.js";
import { command } from "../core/link.js";
import { tell } from "../core/messages.js";
import { checkField, numberField } from "../parts/controls.js";
import { hint } from "../parts/panels.js";
import { openSheet } from "../parts/sheet.js";

const AIR = {
  temperature: "Temperature (°C)",
  pressure: "Pressure here, not at sea level (hPa)",
  humidity: "Humidity (%)",
};

export function askWeather() {
  openSheet({
    title: "Type in the weather",
    confirm: "Record",
    body: () => [
      Object.entries(AIR).map(([name, label]) =>
        numberField(label, name, number, null, { required: true }),
      ),
      checkField("Also for earlier distances that had no fresh weather", "covers_earlier", false),
      hint("It corrects the distances of each total station whose configuration states its air."),
    ],
    submit: async (values) => {
      const air = Object.keys(AIR).map((name) => [name, number.parse(values[name])]);
      const covers_earlier = "covers_earlier" in values;
      await command("weather", { ...Object.fromEntries(air), covers_earlier });
      tell("The weather is recorded");
    },
  });
}
