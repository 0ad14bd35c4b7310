/**
 * How far a search's verdicts and intervals can be trusted, on images that the model was not given and on made-up ones.
 * Usage: verdicts.ts SET MODEL.onnx [IMAGES], with a model that surrogate.ts made from that set.
 */

import type { Image } from '../formats/image.ts';
import { moments, quantile } from '../numerics/metrics.ts';
import { significant } from '../numerics/numbers.ts';
import { type Field, type Inversion, invert, openModel, type Settings } from '../runtime/node/index.ts';
import { type Scan, splits } from './beam-scans.ts';

function madeUp(like: Image, dark: number): Record<string, Image> {
  const [width, height] = like.size;
  const peak = quantile(like.data, 0.998) - dark;
  const draw = (shape: (x: number, y: number) => number): Image => ({
    ...like,
    data: like.data.map((_, i) => dark + peak * shape((i % width) - width / 2, Math.floor(i / width) - height / 2)),
  });
  const bell = (squared: number): number => Math.exp(-squared / 8);
  return {
    square: draw((x, y) => +(Math.max(Math.abs(x), Math.abs(y)) < 7)),
    ring: draw((x, y) => bell((Math.hypot(x, y) - 9) ** 2)),
    pair: draw((x, y) => bell((Math.abs(x) - 8) ** 2 + y * y)),
    doubled: { ...like, data: like.data.map((value) => 2 * value - dark) },
  };
}

async function judgeSearches(model: Field, { images, params }: Scan, most: number): Promise<object> {
  const { grid, camera, params: ranges } = model.card;
  const length = grid[0] * grid[1];
  const rows = [...params.keys()].filter(
    (row) => Math.floor((row * most) / params.length) > Math.floor(((row - 1) * most) / params.length),
  );
  const imageAt = (row: number): Image => ({
    data: Float32Array.from(images.data.subarray(row * length, (row + 1) * length)),
    size: grid,
    channels: 1,
  });
  const results: Inversion[] = [];
  const times: number[] = [];
  for (const row of rows) {
    const began = performance.now();
    results.push(await invert(model, imageAt(row)));
    times.push(performance.now() - began);
  }
  const holds = ({ intervals }: Pick<Inversion, 'intervals'>, truth: Settings): boolean =>
    ranges.every(({ name }) => truth[name] >= intervals[name][0] && truth[name] <= intervals[name][1]);
  const share = (test: (result: Inversion, truth: Settings) => boolean): number =>
    results.filter((result, i) => test(result, params[rows[i]])).length / rows.length;
  const widths = ranges
    .slice(-6)
    .map(({ name, min, max }) => [
      name,
      quantile(results.map(({ intervals }) => (intervals[name][1] - intervals[name][0]) / (max - min))),
    ]);
  // For a scan of one actuator at a time: how far those that were at rest are moved.
  const strays = results.map((result, i) => {
    const resting = ranges.filter(({ name }) => name !== 'z' && params[rows[i]][name] === 0);
    return Math.sqrt(moments(resting.map(({ name, min, max }) => (result.params[name] / (max - min)) ** 2)).mean);
  });
  const invented: Record<string, Record<string, number>> = {};
  for (const row of rows.filter((_, i) => i % Math.ceil(rows.length / 5) === 0)) {
    for (const [name, image] of Object.entries(madeUp(imageAt(row), camera?.dark ?? 0))) {
      const { verdict } = await invert(model, image);
      invented[name] = { ...invented[name], [verdict]: (invented[name]?.[verdict] ?? 0) + 1 };
    }
  }
  return {
    images: rows.length,
    reached: share(({ reachable }) => reachable),
    uncertain: share(({ verdict }) => verdict === 'uncertain'),
    warned: share(({ warnings }) => warnings.length > 0),
    covered: share((result, truth) => [result, ...result.alternatives].some((one) => holds(one, truth))),
    medianWidths: Object.fromEntries(widths),
    strays: { median: quantile(strays), worst: quantile(strays, 1) },
    medianMs: quantile(times),
    invented,
  };
}

const [set, path, most = '100'] = process.argv.slice(2);
const [, test] = await splits[set]();
const result = await judgeSearches(await openModel(path), test, Number(most));
console.log(JSON.stringify(result, (_, value) => (typeof value === 'number' ? significant(value, 3) : value)));
