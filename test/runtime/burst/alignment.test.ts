import * as tf from '@tensorflow/tfjs-core';
import { describe, expect, it } from 'vitest';
import { encodeModel } from '../../../exporter/protobuf.ts';
import { trace } from '../../../exporter/trace.ts';
import { burstFlows, estimateFlow } from '../../../numerics/image/align/flow.ts';
import { gaussianBlur } from '../../../numerics/image/filters.ts';
import { interleave, mapPlanes } from '../../../numerics/image/planes.ts';
import { Random } from '../../../numerics/random.ts';
import { openFlowModel } from '../../../runtime/burst/flow-model.ts';
import { estimateNoise } from '../../../runtime/burst/noise.ts';
import { nodeBackend } from '../../../runtime/node/backend.ts';
import { arrayOf } from '../../../trainer/core/layers.ts';
import { expectClose } from '../../support/arrays.ts';
import { texture } from '../../support/scenes.ts';

const [W, H] = [131, 97];
const picture = (valueAt) => interleave(arrayOf([1, H, W], (i) => valueAt(i % W, Math.floor(i / W))));

/** The rms distance between an estimated flow and `flowAt`, over the pixels that `counts`. */
function flowError({ data }, flowAt, counts = () => true) {
  const squares = [];
  for (let i = 0; i < W * H; i++) {
    const [x, y] = [i % W, Math.floor(i / W)];
    if (counts(x, y)) squares.push((data[i] - flowAt(x, y)[0]) ** 2 + (data[W * H + i] - flowAt(x, y)[1]) ** 2);
  }
  return Math.sqrt(squares.reduce((a, b) => a + b) / squares.length);
}

describe('classical flow', () => {
  it.each([1, 2, 3, 4, 5, 6])('finds a shift of many pixels and a turn, in noise (seed %i)', (seed) => {
    const [scene, random] = [texture(seed), new Random(seed)];
    const [dx, dy, turn] = [20, 14, 0.02].map((reach) => random.uniform(-reach, reach));
    const flowAt = (x, y) => [dx - turn * (y - H / 2), dy + turn * (x - W / 2)];
    const reference = picture((x, y) => scene(x, y) + 0.03 * random.normal());
    const frame = picture((x, y) => scene(x + flowAt(x, y)[0], y + flowAt(x, y)[1]) + 0.03 * random.normal());
    expect(flowError(estimateFlow(reference, frame), flowAt)).toBeLessThan(0.05);
  });

  it('does not take one line of a page for the next', () => {
    const letters = (x, line) => Math.sin(0.8 * x + 2 * Math.sin(x / 7 + line ** 2)) ** 2;
    const page = (x, y) => 0.9 - 0.8 * Math.sin((Math.PI * y) / 11) ** 4 * letters(x, Math.floor(y / 11));
    for (const dy of [-3, -1, 1, 3]) {
      const flow = estimateFlow(
        picture(page),
        picture((x, y) => page(x + 1, y + dy)),
      );
      expect(flowError(flow, () => [1, dy])).toBeLessThan(0.1);
    }
  });

  it('lets a patch move on its own', () => {
    const scene = texture(7);
    const distance = (x, y) => Math.max(Math.abs(x - 80), Math.abs(y - 50));
    const flowAt = (x, y) => (distance(x, y) < 26 ? [-1.5, 2] : [0.4, 0.3]);
    const flow = estimateFlow(
      picture(scene),
      picture((x, y) => scene(x + flowAt(x, y)[0], y + flowAt(x, y)[1])),
    );
    expect(flowError(flow, flowAt, (x, y) => distance(x, y) < 12)).toBeLessThan(0.2);
    expect(flowError(flow, flowAt, (x, y) => distance(x, y) > 42)).toBeLessThan(0.1);
  });

  it('stays with a faint background when a bold object crosses it', () => {
    const [faint, bold, random] = [texture(3), texture(4), new Random(0)];
    const view = (shift, left) =>
      picture((x, y) => {
        const isObject = x >= left && x < left + 32 && y >= 30 && y < 62;
        return (isObject ? 0.3 + bold(x - left, y) : 0.5 * faint(x + shift, y)) + 0.003 * random.normal();
      });
    const flow = estimateFlow(view(0, 30), view(2.5, 44));
    expect(
      flowError(
        flow,
        () => [2.5, 0],
        (x) => x > 105,
      ),
    ).toBeLessThan(0.2);
  });

  it('is zero for blank frames, of any size', () => {
    for (const shape of [
      [2, 1, 1, 1],
      [2, 3, 3, 200],
      [2, 4, 40, 40],
    ]) {
      expect(burstFlows(arrayOf(shape, () => 0.5))[1].data.every((value) => value === 0)).toBe(true);
    }
  });
});

describe('a flow network', () => {
  const model = (inputs, run) => encodeModel(trace({ inputs, run }));

  it('gets the frame first, and its flow is scaled to the frame', async () => {
    const shape = [1, 3, 64, 128];
    const bytes = model({ a: shape, b: shape }, ({ a, b }) => ({ flow: tf.slice(tf.sub(a, b), [0, 0], [1, 2]) }));
    const { flow } = await openFlowModel(bytes, await nodeBackend({ device: 'cpu' }), 'f.onnx');
    const { data } = await flow(
      arrayOf([1, 16, 16], () => 0.2),
      arrayOf([1, 16, 16], () => 1),
    );
    expectClose([data[0], data[256]], [0.8 / 8, 0.8 / 4], 1e-6);
  });

  it('of another kind is refused', async () => {
    const backend = await nodeBackend({ device: 'cpu' });
    const { flow } = await openFlowModel(
      model({ x: [1, 6, 8, 8] }, ({ x }) => ({ y: tf.neg(x) })),
      backend,
      'f.onnx',
    );
    await expect(
      flow(
        arrayOf([1, 4, 4], () => 0),
        arrayOf([1, 4, 4], () => 0),
      ),
    ).rejects.toThrow(/f.onnx gives the shape \[1,6,8,8\]/);
    await expect(openFlowModel(Uint8Array.of(255, 255), backend, 'f.onnx')).rejects.toThrow(/not an ONNX model/);
  });
});

describe('the noise estimate', () => {
  it('does not lose the read noise of frames that are clipped at black', () => {
    const random = new Random(0);
    const frames = arrayOf([4, 1, H, W], (i) => {
      const value = Math.max(0, (i % W) / W - 0.3) ** 2;
      return Math.max(0, value + Math.sqrt(0.01 ** 2 + 0.01 * value) * random.normal());
    });
    const still = new Array(4).fill(arrayOf([2, H, W], () => 0));
    expect(estimateNoise(frames, still).read).toSatisfy((read) => read > 0.008 && read < 0.014);
  });

  it('counts noise that was smoothed over neighbours nearly in full', () => {
    const [scene, random] = [texture(8, 0.3), new Random(0)];
    const white = arrayOf([4, H, W], () => 0.04 * random.normal());
    // This blur keeps the noise's power over larger areas, and leaves 0.4 of its deviation in a pixel.
    const { data } = mapPlanes(white, (plane) => gaussianBlur(plane, 0.7));
    const frames = arrayOf([4, 1, H, W], (i) => scene(i % W, Math.floor(i / W) % H) + data[i]);
    const { read, shot } = estimateNoise(frames, burstFlows(frames));
    expect(Math.sqrt(read ** 2 + shot / 2) / 0.04).toSatisfy((share) => share > 0.65 && share < 1.1);
  });

  it.each([
    [4, 0.03, 0],
    [4, 0.01, 0.008],
    [1, 0.04, 0.01],
  ])('from %i frame(s) finds read %f and shot %f', (count, read, shot) => {
    const [scene, random] = [texture(8, 0.3), new Random(count)];
    const frames = arrayOf([count, 1, H, W], (i) => {
      const frame = Math.floor(i / (W * H));
      const value = scene((i % W) + 0.5 * frame, (Math.floor(i / W) % H) - 0.3 * frame);
      return value + Math.sqrt(read ** 2 + shot * value) * random.normal();
    });
    const found = estimateNoise(frames, burstFlows(frames));
    for (const level of [0.25, 0.75]) {
      expect(Math.abs(Math.sqrt((found.read ** 2 + found.shot * level) / (read ** 2 + shot * level)) - 1)).toBeLessThan(
        0.12,
      );
    }
  });
});
