import { extent } from "./scales.js";

const MARGIN = 56;
const SCALES = [1e-5, 1e3]; // Pixels per mm.

/** Which part of the site a map shows. `axes` are the coordinates that run right and up. */
export class Camera {
  constructor({ axes, width, height, centre, scale }) {
    Object.assign(this, { axes, width, height, centre, scale });
  }

  static showing(places, axes, width, height) {
    const ranges = axes.map((axis) => extent(places.map((xyz) => xyz[axis])));
    const [across, up] = ranges.map(([low, high]) => Math.max(high - low, 1));
    const scale = Math.min((width - 2 * MARGIN) / across, (height - 2 * MARGIN) / up);
    const centre = ranges.map(([low, high]) => (low + high) / 2);
    return new Camera({ axes, width, height, centre, scale });
  }

  with(changes) {
    return new Camera({ ...this, ...changes });
  }

  toScreen(xyz) {
    return [
      this.width / 2 + (xyz[this.axes[0]] - this.centre[0]) * this.scale,
      this.height / 2 - (xyz[this.axes[1]] - this.centre[1]) * this.scale,
    ];
  }

  sees([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  panned(dx, dy) {
    return this.with({
      centre: [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale],
    });
  }

  /** What lies at x, y stays there. */
  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const [dx, dy] = [x - this.width / 2, y - this.height / 2];
    const scale = Math.min(Math.max(this.scale * factor, SCALES[0]), SCALES[1]);
    return this.panned(-dx, -dy).with({ scale }).panned(dx, dy);
  }
}
