import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { exportPlain } from '../../exporter/index.ts';
import { decodeAnyImages as decodeImages } from '../../formats/node/images.ts';
import { decodeNpy } from '../../formats/npy.ts';
import { resample } from '../../numerics/image/resize.ts';
import { onnx } from '../../runtime/model/file.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import {
  beamFigures,
  gridCoords,
  InputError,
  openModel,
  readCard,
  render,
  renderToFile,
} from '../../runtime/node/index.ts';
import { VERSION } from '../../runtime/version.ts';
import { expectClose } from '../support/arrays.ts';
import { rampModel, spotModel, spotValue } from '../support/fields.ts';
import { root, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();
const bytes = spotModel({ std: true });
const spot = await openModel(bytes);

function spotOn([width, height], settings) {
  return Array.from({ length: width * height }, (_, i) =>
    spotValue((2 * (i % width) + 1) / width - 1, (2 * Math.floor(i / width) + 1) / height - 1, settings),
  );
}

function withCard(change) {
  const model = onnx.ModelProto.decode(bytes);
  const entry = model.metadataProps.find(({ key }) => key === 'fieldcast');
  entry.value = JSON.stringify({ ...JSON.parse(entry.value), ...change });
  return onnx.ModelProto.encode(model).finish();
}

describe('rendering', () => {
  it('is right at every pixel of an image of several tiles', async () => {
    const params = { dx: 7, dy: -4 };
    const { data, std } = await render(spot, { params, size: [331, 127] });
    expectClose(data, spotOn([331, 127], params), 1e-3);
    expectClose(
      std,
      data.map((value) => value / 10),
      1e-4,
    );
  });

  it('keeps rows and tiles apart in a large batch, with and without reuse', async () => {
    const rows = [-8, -3, 0, 2, 9].map((dx) => ({ dx, dy: 1, width: 0.2, current: 70 }));
    for (const reuse of [false, true]) {
      const values = await spot
        .at(gridCoords([150, 130]), { reuse })
        .values(Float32Array.from(rows.flatMap(Object.values)));
      expectClose(
        values,
        rows.flatMap((row) => spotOn([150, 130], row)),
        1e-3,
      );
    }
  });

  it('slices a volume with several channels and no settings', async () => {
    const ramp = await openModel(rampModel({ channels: 2 }));
    const { data } = await render(ramp, {
      size: [2, 1, 1],
      region: [
        [0, 1],
        [-1, 1],
        [0.5, 0.5],
      ],
    });
    expectClose(data, [2.25, 4.5, 2.75, 5.5], 1e-6);
  });

  it('gives exact derivatives', async () => {
    const probe = spot.at(Float32Array.of(0.4, -0.1));
    const value = spotValue(0.4, -0.1, { dx: 2 }) - 2;
    const found = await probe.derivatives(
      Float32Array.of(2, 0, 0.3, 100, 2, 0, 0.3, 100),
      Float32Array.of(1, 0, 0, 0, 0, 0, 0, 3),
    );
    expectClose(found, [(value * 0.3) / 0.09 / 20, (3 * value) / 100], 1e-4);
  });

  it('warns outside the trained range, and refuses unknown names and huge sizes', async () => {
    expect((await render(spot, { params: { dx: 10 } })).warnings).toEqual([]);
    expect((await render(spot, { params: { dx: 11 } })).warnings).toEqual([
      'dx = 11 V is outside the trained range, -10 to 10 V.',
    ]);
    expect((await render(spot, { params: { dx: -11 } })).warnings).toHaveLength(1);
    await expect(render(spot, { params: { dz: 1 } })).rejects.toThrow(
      'no setting "dz". Its settings are dx, dy, width, current.',
    );
    await expect(render(spot, { params: { dx: Number.NaN } })).rejects.toThrow('"dx" is NaN');
    await expect(render(spot, { size: [1e6, 1e6] })).rejects.toThrow(/over the limit/);
  });

  it('writes .npy as (h, w) or (n, h, w), and the same values to .tif', async () => {
    const [one, many, pages] = ['one.npy', 'many.npy', 'many.tif'].map((name) => join(folder, name));
    await renderToFile(spot, one, { size: [7, 3] });
    for (const path of [many, pages]) await renderToFile(spot, path, { size: [7, 3], params: [{ dx: 1 }, { dy: 2 }] });
    expect(decodeNpy(readFileSync(one), one).shape).toEqual([3, 7]);
    const stack = decodeNpy(readFileSync(many), many);
    expect(stack.shape).toEqual([2, 3, 7]);
    expectClose(stack.data, [...spotOn([7, 3], { dx: 1 }), ...spotOn([7, 3], { dy: 2 })], 1e-3);
    expect((await decodeImages(readFileSync(pages), pages))[1].data).toEqual(stack.data.slice(21));
  });

  it('exports a plain model from params to image', async () => {
    const plain = exportPlain(bytes, [9, 4]);
    const session = await (await nodeBackend()).open(plain);
    const { image } = await session.run({ params: { data: Float32Array.of(3, 1, 0.3, 100), shape: [1, 4] } });
    expect(image.shape).toEqual([1, 4, 9]);
    expectClose(image.data, spotOn([9, 4], { dx: 3, dy: 1 }), 1e-3);
    expect(() => readCard(plain)).toThrow(/plain export/);
  });
});

describe('beam figures', () => {
  it.each([[[48, 32]], [[200, 90]]])("are a Gaussian's own, in the model's pixels, at size %j", async (size) => {
    const image = await render(spot, { params: { dx: 4, dy: -2, width: 0.15 }, size });
    const figures = beamFigures({ ...image, data: image.data.map((value) => value - 2) }, [48, 32]);
    const [rmsX, rmsY] = [0.15 * 24, 0.15 * 16];
    expectClose(
      [figures.centroidX, figures.centroidY, figures.rmsX, figures.rmsY],
      [1.2 * 24 - 0.5, 0.9 * 16 - 0.5, rmsX, rmsY],
      1e-3,
    );
    expect(figures.total).toBeCloseTo(200 * Math.PI * rmsX * rmsY, 0);
  });
});

describe('resampling', () => {
  it('keeps the mean, between any sizes', () => {
    const side = fc.integer({ min: 1, max: 23 });
    const mean = ({ data }) => data.reduce((sum, value) => sum + value) / data.length;
    const property = fc.property(side, side, side, side, (w, h, toW, toH) => {
      const image = { data: new Float32Array(2 * w * h).map((_, i) => Math.sin(i * i)), size: [w, h], channels: 2 };
      expect(mean(resample(image, [toW, toH]))).toBeCloseTo(mean(image), 5);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('opening', () => {
  it('says when a format is newer, or a card damaged', () => {
    expect(() => readCard(withCard({ format: 2 }), 'm.onnx')).toThrow(/m.onnx has model format 2, newer/);
    expect(() => readCard(withCard({ grid: [0] }), 'm.onnx')).toThrow(/"grid" is \[0\]/);
  });

  it('refuses a graph that does not fit its card', async () => {
    await expect(openModel(withCard({ channels: 3 }))).rejects.toThrow(/does not match its card/);
  });

  it('refuses a file cut short anywhere in its graph or card', () => {
    const cardEnd = Buffer.from(bytes).indexOf('fieldcast.jacobian') - 8;
    const property = fc.property(fc.nat(cardEnd), (length) => {
      expect(() => readCard(bytes.subarray(0, length))).toThrow(InputError);
    });
    fc.assert(property, { seed: 1 });
  });

  it('never swaps a device that was asked for', async () => {
    const outcome = await openModel(bytes, { device: 'cuda' }).then(
      ({ device }) => device,
      ({ message }) => message,
    );
    expect(outcome).toMatch(/^cuda$|^The device "cuda"/);
  });

  it("writes the package's version", () => {
    expect(VERSION).toBe(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version);
  });
});
