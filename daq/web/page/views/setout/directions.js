// Directions as the circles show them, in gon.

export const RAD_PER_GON = Math.PI / 200;

/** Setout angles are free of the applied axis errors, and the instrument's display is not. */
export function asRead(entry, face, axisErrors) {
  const [hz, zenith] = face === 2 ? [entry.hz_face2, entry.zenith_face2] : [entry.hz, entry.zenith];
  if (!axisErrors || hz === null) return { hz, zenith };
  const { collimation, index, trunnion } = axisErrors;
  const z = zenith * RAD_PER_GON;
  const excess = (collimation + (trunnion ?? 0) * Math.cos(z)) / Math.sin(z);
  return { hz: (hz + excess + 400) % 400, zenith: zenith + index };
}

/** The shorter turn from `seen` to `aim`, both in one face. */
export function turnBetween(seen, aim) {
  const down = aim.zenith - seen.zenith;
  return {
    right: aim.hz === null ? null : ((aim.hz - seen.hz + 600) % 400) - 200,
    down: seen.zenith > 200 ? -down : down,
  };
}
