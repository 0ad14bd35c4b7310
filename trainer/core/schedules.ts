/** Maps progress, from 0 to 1, to a factor on the learning rate. So it fits a budget in time as well as in steps. */
export type Schedule = (progress: number) => number;

export const constant: Schedule = () => 1;

/** Rises linearly over the first `warmUp` of the run, then falls along half a cosine to `floor`. */
export function cosine({ warmUp = 0.03, floor = 0 } = {}): Schedule {
  return (progress) => {
    if (progress < warmUp) return 0.01 + (0.99 * progress) / warmUp;
    return floor + ((1 - floor) * (1 + Math.cos((Math.PI * (progress - warmUp)) / (1 - warmUp)))) / 2;
  };
}
