import { Random } from '../../numerics/random.ts';

/**
 * Which of `count` points each step takes, `rows` at a time, in an order that is shuffled afresh for each epoch. An
 * epoch's last batch is filled up from its first. The result depends on `step` alone, and the next call overwrites it.
 */
export function shuffledEpochs(
  count: number,
  rows: number,
  key: string,
  stepsPerEpoch = Math.ceil(count / rows),
): (step: number) => Uint32Array {
  const order = new Uint32Array(count);
  const chosen = new Uint32Array(rows);
  let shuffledFor = -1;
  return (step) => {
    const epoch = Math.floor(step / stepsPerEpoch);
    if (epoch !== shuffledFor) {
      const random = new Random(key, epoch);
      for (let i = 0; i < count; i++) {
        const j = random.integer(i + 1);
        order[i] = order[j];
        order[j] = i;
      }
      shuffledFor = epoch;
    }
    const first = (step % stepsPerEpoch) * rows;
    for (let i = 0; i < rows; i++) chosen[i] = order[(first + i) % count];
    return chosen;
  };
}
