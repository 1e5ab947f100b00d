import { h } from "../core/dom.js";
import { length, number } from "../core/format.js";
import { numberField, selectField, textField } from "../parts/controls.js";

const MODELS = [
  ["flat", "Flat"],
  ["cartesian", "Sphere, Cartesian coordinates"],
  ["grid", "Sphere, grid coordinates and heights"],
];
const RADII = [
  ["earth_radius", "Radius of the sphere (km)", "6378"],
  ["latitude", "Or the site's latitude (degrees)", "Not set"],
];
const ORIGIN = ["origin_x", "origin_y"];

export function earthName(settings) {
  const [, name] = MODELS.find(([model]) => model === modelOf(settings));
  if (settings.earth === "flat") return name;
  const k = settings.refraction ?? 0;
  return `${name}; refraction ${k === "estimate" ? "estimated" : k}`;
}

export function earthFields(settings) {
  const model = selectField("Earth", "earth", MODELS, modelOf(settings));
  return h("div.earth", model, h("div.of-sphere", sphereFields(settings)));
}

function sphereFields(settings) {
  const origin = settings.earth_origin ?? [];
  return [
    textField("Refraction: k, or estimate", "refraction", {
      value: settings.refraction ?? "",
      placeholder: "0",
    }),
    RADII.map(([key, label, placeholder]) =>
      numberField(label, key, number, settings[key], { placeholder }),
    ),
    ORIGIN.map((key, axis) =>
      numberField(`The sphere touches at ${"XY"[axis]}`, key, length, origin[axis], {
        placeholder: "0",
      }),
    ),
  ];
}

/** The [key, value] of each setting that was edited. */
export function earthChanges(settings, values) {
  const changes = RADII.filter(([key]) => values[key] !== number.brief(settings[key])).map(
    ([key]) => [key, number.parse(values[key])],
  );
  if (values.earth !== modelOf(settings)) {
    const isFlat = values.earth === "flat";
    changes.push(["earth", isFlat ? "flat" : "sphere"]);
    if (!isFlat) changes.push(["coordinates", values.earth]);
  }
  const k = values.refraction.trim().toLowerCase();
  if (k !== String(settings.refraction ?? "")) {
    changes.push(["refraction", k === "estimate" ? k : number.parse(k)]);
  }
  const origin = ORIGIN.map((key, axis) => {
    const before = settings.earth_origin?.[axis] ?? null;
    return values[key] === length.brief(before) ? before : length.parse(values[key]);
  });
  if (origin.some((value, axis) => value !== (settings.earth_origin?.[axis] ?? null))) {
    const isCleared = origin.every((value) => value === null);
    changes.push(["earth_origin", isCleared ? null : origin.map((value) => value ?? 0)]);
  }
  return changes;
}

function modelOf({ earth, coordinates }) {
  return earth === "flat" ? "flat" : (coordinates ?? "cartesian");
}
