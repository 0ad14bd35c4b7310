// Bursts as people shoot them: things move, exposures differ, frames are blurred, and the camera is not known.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { readImages } from '../../../formats/node/images.ts';
import { encodeTiff } from '../../../formats/tiff.ts';
import { boxMean, correlate, gaussianBlur } from '../../../numerics/image/filters.ts';
import { cropPlanes, firstItems, itemOf, mapPlanes, stackOf } from '../../../numerics/image/planes.ts';
import { meanSquaredError } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { leaveOutDisagreement, OUT_OF_VIEW } from '../../../runtime/burst/agreement.ts';
import { noiseMap } from '../../../runtime/burst/noise.ts';
import { chooseViews } from '../../../runtime/burst/views.ts';
import { balancedCamera } from '../../../runtime/burst/white-balance.ts';
import { nodeBackend } from '../../../runtime/node/backend.ts';
import { openBurstModel, restore, restoreFiles } from '../../../runtime/node/index.ts';
import { shippedModelPath } from '../../../runtime/node/restore-files.ts';
import { arrayOf } from '../../../trainer/core/layers.ts';
import { expectClose } from '../../support/arrays.ts';
import { planes } from '../../support/bursts.ts';
import { scratchFolder } from '../../support/needs.ts';
import { texture } from '../../support/scenes.ts';

const [W, H] = [97, 70];
const noise = { read: 0.02, shot: 0 };
const scene = texture(5);
const open = async (path) => openBurstModel(readFileSync(path), await nodeBackend({ device: 'cpu', threads: 1 }));
const model = await open(shippedModelPath('small-denoise-color.onnx'));
afterAll(() => model.release());

/** Frame `index` of a camera that drifts. A bright square crosses its view if `left` is given. */
function shot(index, left = -99) {
  const isSquare = (x, y) => x >= left && x < left + 16 && y >= 24 && y < 40;
  return planes(1, H, W, (_, x, y) => (isSquare(x, y) ? 0.9 : 0.6 * scene(x + 0.7 * index, y - 0.4 * index)));
}

const coloured = (frame) => stackOf([0, 0, 0].map((c) => itemOf(frame, c)));

function noisy(frames) {
  const random = new Random(1);
  const { data, shape } = stackOf(frames);
  return { data: data.map((value) => value + noise.read * random.normal()), shape };
}

const times = (frame, gain) => ({ ...frame, data: frame.data.map((value) => gain * value) });
const smeared = (frame) => mapPlanes(frame, (plane) => correlate(plane, 0, new Array(7).fill(1 / 7), 'nearest'));
const viewsOf = (frames) => chooseViews(noisy(frames), { names: ['a', 'b', 'c', 'd'] }, async () => {});

it('a box mean is a filter of equal weights, at any size', () => {
  const random = new Random(0);
  for (let trial = 0; trial < 20; trial++) {
    const [width, height, radius] = [9, 9, 5].map((most) => 1 + random.integer(most));
    const image = {
      data: new Float32Array(width * height).map(() => random.normal()),
      size: [width, height],
      channels: 1,
    };
    const weights = new Array(2 * radius + 1).fill(1 / (2 * radius + 1));
    expectClose(
      boxMean(image, radius).data,
      correlate(correlate(image, 0, weights, 'nearest'), 1, weights, 'nearest').data,
      1e-5,
    );
  }
});

describe('a moving object', () => {
  const shots = [0, 1, 2, 3, 4].map((index) => shot(index, 8 + 16 * index));
  const frames = noisy(shots.map(coloured));

  it('is left out where it is and where it was, and little else is', () => {
    const pair = noisy([shot(0, 10), shot(0, 60)]);
    const flow = arrayOf([2, 2, H, W], () => 0);
    const share = leaveOutDisagreement(pair, flow, noiseMap(pair, noise));
    const isOut = (x) => itemOf(flow, 1).data[32 * W + x] === OUT_OF_VIEW;
    expect([10, 25, 43, 60, 75, 90].map(isOut)).toEqual([true, true, false, true, true, false]);
    expect(share).toBeLessThan((2 * 26 * 26) / (W * H));
  });

  it("is told from the blotches of a camera's noise", () => {
    const pair = noisy([shot(0, 10), shot(0, 60)].map(coloured));
    const random = new Random(2);
    for (const frame of [0, 1]) {
      const grain = { data: new Float32Array(W * H).map(() => 0.1 * random.normal()), size: [W, H], channels: 1 };
      const blue = itemOf(itemOf(pair, frame), 2).data;
      for (const [i, blotch] of gaussianBlur(grain, 1.5).data.entries()) blue[i] += blotch;
    }
    const flow = arrayOf([2, 2, H, W], () => 0);
    expect(leaveOutDisagreement(pair, flow, noiseMap(pair, noise))).toBeLessThan(0.25);
    expect([18, 68].map((x) => itemOf(flow, 1).data[32 * W + x])).toEqual([OUT_OF_VIEW, OUT_OF_VIEW]);
  });

  it('leaves no ghost, and is as clean as one frame allows', async () => {
    const { image, notes } = await restore(model, frames);
    const single = (await restore(model, firstItems(frames, 1), { noise })).image;
    const errorIn = (result, left, width) =>
      meanSquaredError(...[result, coloured(shots[0])].map((whole) => cropPlanes(whole, left, 24, [width, 16]).data));
    expect(errorIn(image, 8, 16)).toBeLessThan(Math.min(1.5 * errorIn(single, 8, 16), noise.read ** 2));
    expect(errorIn(image, 28, 60)).toBeLessThan(0.7 * errorIn(single, 28, 60));
    expect(notes).toEqual([expect.stringMatching(/^\d+ % of the other frames' pixels disagree/)]);
  });

  it('leaves no ghost with a model of format 1 either', async () => {
    const older = await open(join(import.meta.dirname, '../../fixtures/format-1/burst.onnx'));
    const { image } = await restore(older, noisy(shots));
    expect(image.data[32 * W + 16]).toBeCloseTo(0.9, 1);
    await older.release();
  });
});

describe('frames', () => {
  it('that are alike are all kept as they are', async () => {
    const { views, notes } = await viewsOf([0, 1, 2, 3].map((index) => shot(index)));
    expect([views.flatMap(({ gains }) => gains), notes]).toEqual([[1, 1, 1, 1], []]);
  });

  it('are matched in exposure, unless they are far too dark', async () => {
    const { views, notes } = await viewsOf([1, 0.6, 1.25, 0.25].map((gain, index) => times(shot(index), gain)));
    expectClose(
      views.flatMap(({ gains }) => gains),
      [1, 1 / 0.6, 0.8],
      0.02,
    );
    expectClose([views[1].flow.data[0], views[2].flow.data[0]], [0.7, 1.4], 0.1);
    expect(notes.join(' ')).toMatch(/Dropped d, which is too dark: it has 25 %.*Matched the exposure of 2/);
  });

  it('are aligned to a first frame that has a tenth of their light', async () => {
    const lit = texture(2);
    const view = (dx) => planes(1, 97, 131, (_, x, y) => lit(x + dx, y) ** 2 * (0.2 + (0.8 * (x + dx)) / 131));
    const { views } = await chooseViews(stackOf([times(view(0), 0.1), view(1.4)]), {}, async () => {});
    expectClose([views[1].gains[0], views[1].flow.data[0]], [0.1, 1.4], 0.05);
  });

  it('are dropped if they are copies', async () => {
    const pair = noisy([shot(0), shot(1)]);
    const { views, notes } = await chooseViews(stackOf([0, 1, 1].map((k) => itemOf(pair, k))), {}, async () => {});
    expect([views.length, notes]).toEqual([2, ['Dropped frame 3, which is a copy of frame 2.']]);
  });

  it('lose their hot pixels if they have moved, and keep their stars if not', async () => {
    const at = 30 * W + 40;
    const spotted = (frame) => coloured({ ...frame, data: frame.data.with(at, 1) });
    const moved = await restore(model, noisy([0, 1, 2, 3].map((index) => spotted(shot(index)))));
    expect(moved.image.data[at]).toBeCloseTo(shot(0).data[at], 1);
    expect(moved.notes).toContainEqual(expect.stringContaining('1 hot pixel'));
    const still = await restore(model, noisy([0, 0, 0, 0].map((index) => spotted(shot(index)))));
    expect(still.image.data[at]).toBeGreaterThan(0.9);
  });

  it('are dropped by name if they are badly blurred, but not if slightly', async () => {
    const soft = mapPlanes(shot(1), (plane) => gaussianBlur(plane, 0.5));
    const { views, notes } = await viewsOf([shot(0), soft, smeared(shot(2)), shot(3)]);
    expect([views.length, notes]).toEqual([3, [expect.stringMatching(/^Dropped c, which is blurred/)]]);
  });

  it('bring a warning if the first is the blurred or overexposed one, or the others show something else', async () => {
    expect((await viewsOf([smeared(shot(0)), shot(1)])).notes).toEqual([
      expect.stringMatching(/first frame is blurred.* b first/),
    ]);
    const overexposed = await viewsOf([1, 0.3, 0.3].map((gain, index) => times(shot(index), gain)));
    expect(overexposed.notes.at(-1)).toMatch(/^Warning: The first frame is far brighter.* b first/);
    const other = planes(1, H, W, (_, x, y) => 0.3 + 0.3 * Math.sin(x / 5) * Math.sin(y / 4));
    expect((await restore(model, noisy([shot(0), other].map(coloured)), { noise })).notes.at(-1)).toMatch(
      /^Warning: .* one scene/,
    );
  });
});

describe('the white balance of RAW', () => {
  const gainsOf = (colour, balance) => {
    const { redGain, blueGain } = balancedCamera(
      arrayOf([3, 1, 1], (c) => colour[c]),
      balance,
    );
    return [redGain, blueGain];
  };

  it('makes the mean grey only if a light could explain it', () => {
    expectClose(gainsOf([0.1, 0.2, 0.16]), [2, 1.25], 1e-5);
    expect(gainsOf([0.2, 0.1, 0.05])).toEqual(gainsOf([0.1, 0.2, 0.16], 'daylight'));
    expectClose(gainsOf([0.2, 0.1, 0.05], 'grey'), [0.5, 2], 1e-5);
    expect(gainsOf([0.2, 0.1, 0.05], 'none')).toEqual([1, 1]);
  });

  it('keeps an orange scene orange, and can be given', async () => {
    const folder = scratchFolder();
    const [raw, output] = [join(folder, 'raw.tif'), join(folder, 'shown.png')];
    const data = new Float32Array(4 * 64).map((_, i) => [0.2, 0.1, 0.1, 0.025][i % 4]);
    writeFileSync(raw, encodeTiff([{ data, size: [8, 8], channels: 4 }]));
    const shown = async (whiteBalance) => {
      const { notes } = await restoreFiles(raw, { output, display: true, whiteBalance });
      return { notes, colour: (await readImages(output))[0].data.subarray(3 * (32 * 64 + 32)) };
    };
    const guessed = await shown();
    expect(guessed.notes.at(-1)).toMatch(/Guessed a white balance of red x 2.15/);
    expect(guessed.colour[0]).toBeGreaterThan(2 * guessed.colour[1]);
    const { colour } = await shown({ red: 0.5, blue: 4 });
    expectClose([colour[0], colour[2]], [colour[1], colour[1]], 3);
    await expect(shown('warm')).rejects.toThrow(/use auto, grey, daylight, none, or the gains/);
  });
});
