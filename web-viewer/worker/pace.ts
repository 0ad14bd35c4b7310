const FEWEST_POINTS = 256;
const MOST_POINTS = 65_536;

/**
 * How many points a model can evaluate in a given time. It keeps the best times seen: they are the least disturbed by
 * other work, and a size that seldom changes lets the position half of the network be reused.
 */
export class Pace {
  #msPerCall = Number.POSITIVE_INFINITY;
  #msPerPoint = Number.POSITIVE_INFINITY;

  record(points: number, ms: number): void {
    this.#msPerCall = Math.min(this.#msPerCall, ms);
    this.#msPerPoint = Math.min(this.#msPerPoint, Math.max(ms, 0.1) / points);
  }

  /** A power of two. A model with a high cost per call gets more time, since small calls would not be faster. */
  pointsIn(ms: number): number {
    const points = Math.max(ms, 2.5 * this.#msPerCall) / this.#msPerPoint || 0;
    return Math.min(MOST_POINTS, Math.max(FEWEST_POINTS, 2 ** Math.floor(Math.log2(points))));
  }
}
