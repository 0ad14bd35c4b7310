/** Whether 30 planned images and 30 that the model chooses beat 60 at random, on a simulated steered beam. */
import { meanSquaredError, psnr } from '../numerics/metrics.ts';
import { Random } from '../numerics/random.ts';
import { type Field, gridCoords, openModel, plan, type Settings } from '../runtime/node/index.ts';
import { camera, gaussian, SIZE } from '../test/support/beams.ts';
import { stackOf } from '../test/support/scans.ts';
import { trainSurrogate } from '../trainer/index.ts';

const names = ['x', 'y', 'q1', 'q2'];

/** Two steerers, whose strength depends on two lenses that focus the beam. */
function light({ x, y, q1, q2 }: Settings): Float32Array {
  return gaussian({
    total: 12_000,
    centroidX: 19.5 + 9 * Math.tanh(1.3 * x) * (1 + 0.25 * q1),
    centroidY: 15.5 + 6 * y * (1 - 0.3 * q2 + 0.1 * q1 * q2),
    rmsX: Math.hypot(1.1, 1.4 * q1 + 0.5 * q2 - 0.3),
    rmsY: Math.hypot(1.1, 1.2 * q2 - 0.4 * q1 + 0.2),
  });
}

for (let seed = 0; seed < 5; seed++) {
  const random = new Random(seed, 'planning');
  const draw = (count: number): Settings[] =>
    Array.from({ length: count }, () => Object.fromEntries(names.map((name) => [name, random.uniform(-1, 1)])));
  const train = async (params: Settings[]): Promise<Field> => {
    const images = stackOf(
      params.map((settings) => camera(light(settings), random)),
      SIZE,
    );
    return openModel((await trainSurrogate({ images, params }, { variant: 'moving', steps: 1, seed })).bytes);
  };
  const test = draw(300);
  const score = async (model: Field): Promise<string> => {
    const predicted = await model.at(gridCoords(SIZE)).values(Float32Array.from(test.flatMap(Object.values)));
    // The two hot pixels are predicted exactly, and the truth has none.
    const truth = stackOf(test.map(light), SIZE).data.map((value: number, i: number) =>
      predicted[i] === 2047 ? 2047 : 100 + value,
    );
    return psnr(meanSquaredError(predicted, truth), 2047).toFixed(1);
  };
  const first = plan(Object.fromEntries(names.map((name) => [name, [-1, 1]])), { count: 30, seed });
  const planned = [...first, ...plan(await train(first), { count: 30, seed })];
  console.log(
    `seed ${seed}: planned ${await score(await train(planned))} dB, random ${await score(await train(draw(60)))} dB`,
  );
}
