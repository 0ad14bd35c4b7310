import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { readImages } from '../../../formats/node/images.ts';
import { encodePng } from '../../../formats/png.ts';
import { resample } from '../../../numerics/image/resize.ts';
import { meanSquaredError, psnr } from '../../../numerics/metrics.ts';
import { invert, openModel, render, renderToFile } from '../../../runtime/node/index.ts';
import { createCanvas, createCanvases, openCanvas, saveContactSheet } from '../../../trainer/index.ts';
import { storyboard, tween } from '../../../trainer/methods/canvas/output/motion.ts';
import { expectClose, largestGap } from '../../support/arrays.ts';
import { root, scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const pixels = async (path) => (await readImages(path))[0].data;
const small = { seed: 5, width: 6, latentSize: 2, size: 16 };
const canvas = await createCanvas(small);
const whole = await canvas.render();
const window = ({ data, size }, left, top, width, height) =>
  Array.from({ length: height }, (_, y) => [
    ...data.subarray(3 * ((top + y) * size[0] + left)).subarray(0, 3 * width),
  ]).flat();

describe('a canvas', () => {
  test('is decided by its seed', async () => {
    expect((await (await createCanvas(small)).render()).data).toEqual(whole.data);
    expect(largestGap((await (await canvas.with({ seed: 6 })).render()).data, whole.data)).toBeGreaterThan(50);
  });

  test('is the same picture at a larger size, and antialiasing is that picture averaged down', async () => {
    const [low, high] = [await canvas.render({ size: 64 }), await canvas.render({ size: 192 })];
    const averaged = resample(high, [64, 64]).data;
    expect(psnr(meanSquaredError(averaged, low.data), 255)).toBeGreaterThan(30);
    expectClose((await canvas.render({ size: 64, antialias: 3 })).data, averaged, 0.05);
  });

  test.each([
    [{ size: 8, zoom: 1 }, [4, 4, 8, 8]],
    [{ size: 8, zoom: 1, centre: [0.5, -0.5] }, [8, 0, 8, 8]],
    [{ size: 8, zoom: 1, pan: [1, 4] }, [0, 6, 8, 8]],
    [{ size: [16, 8] }, [0, 4, 16, 8]],
    [{ size: [8, 16], zoom: [1, 0.5], stretch: true }, [4, 0, 8, 16]],
  ])('seen with %j is a window of the whole', async (view, place) => {
    expectClose((await canvas.render(view)).data, window(whole, ...place), 0.05);
  });

  test('takes any coordinates', async () => {
    expectClose(await canvas.sample(Float32Array.of(1 / 16, -15 / 16)), window(whole, 8, 0, 1, 1), 0.05);
  });

  test('is a field whose latent an inverse search finds', async () => {
    const model = await openModel(canvas.toOnnx({ zoom: 0.7 }));
    const target = await canvas.render({ zoom: 0.7, latent: [0.5, -1] });
    expectClose((await render(model, { params: { z1: 0.5, z2: -1 } })).data, target.data, 0.05);
    const { params } = await invert(model, target);
    await model.close();
    expectClose([params.z1, params.z2], [0.5, -1], 0.01);
  });

  test.each([
    [{ network: 'cnn' }, '"network" is "cnn": use one of mlp, conv'],
    [{ channels: 2 }, 'use 1, 3 or 4'],
    [{ pan: 0 }, '"pan" is 0'],
    [{ latent: [1] }, 'The latent has 1 numbers: give 8'],
    [{ zoom: [1, 1, 1] }, 'does not fit a 2D canvas'],
    [{ size: 70_000 }, 'from 1 to 65536'],
  ])('refuses %j', async (options, message) => {
    await expect(createCanvas(options)).rejects.toThrow(message);
  });
});

describe('files', () => {
  test.each(['png', 'tif', 'onnx'])('a .%s is redrawn exactly from its recipe', async (format) => {
    const view = { size: [12, 9], zoom: 0.8, latent: [1, 0], colormap: 'lab' };
    await canvas.save(at(`a.${format}`), view);
    await (await openCanvas(at(`a.${format}`))).save(at('again.png'));
    await canvas.save(at('direct.png'), view);
    expect(readFileSync(at('again.png'))).toEqual(readFileSync(at('direct.png')));
  });

  test('a PNG holds the values, to rounding and dither; gray is their luma', async () => {
    await canvas.save(at('b.png'));
    expectClose(await pixels(at('b.png')), whole.data, 1);
    await canvas.save(at('gray.png'), { colormap: 'gray', dither: 0 });
    const [r, g, b] = whole.data;
    expectClose((await pixels(at('gray.png'))).subarray(0, 1), [0.299 * r + 0.587 * g + 0.114 * b], 1);
  });

  test.each(['png', 'tif'])('a .%s from `render` carries its recipe too', async (format) => {
    const model = await openModel(canvas.toOnnx({ size: [16, 8] }));
    await renderToFile(model, at(`rendered.${format}`), { size: [7, 9], box: [[2, 12], [1]], params: { z2: 1.5 } });
    await model.close();
    const again = await (await openCanvas(at(`rendered.${format}`))).render();
    expectClose(again.data, await pixels(at(`rendered.${format}`)), 0.55);
  });

  test('a volume is a TIFF of its slices, with its three faces', async () => {
    const volume = await createCanvas({ ...small, size: [4, 3, 2], channels: 1, dither: 0 });
    await volume.save(at('v.tif'));
    const voxels = (await readImages(at('v.tif'))).flatMap(({ data }) => [...data]);
    expectClose(voxels, (await volume.render()).data, 0.5);
    const faces = { front: (i) => i < 12, side: (i) => i % 4 === 0, top: (i) => i % 12 < 4 };
    for (const [face, isOn] of Object.entries(faces)) {
      expectClose(
        await pixels(at(`v_${face}_view.png`)),
        voxels.filter((_, i) => isOn(i)),
        1,
      );
    }
  });

  test('a contact sheet gives back the cell with a seed', async () => {
    await saveContactSheet(at('sheet.png'), await createCanvases(2, { ...small, seed: 4 }));
    expect((await openCanvas(at('sheet.png'), { seed: 5 })).recipe).toEqual(canvas.recipe);
    await expect(openCanvas(at('sheet.png'))).rejects.toThrow('seed of one of its cells (4, 5)');
  });

  test.each([
    [undefined, 'carries no canvas recipe'],
    [{ canvas: 2 }, 'upgrade fieldcast'],
    [{ ...canvas.recipe, design: { ...canvas.recipe.design, width: 1e9 } }, 'damaged recipe, whose "width"'],
  ])('a recipe that is missing, newer or damaged is refused', async (recipe, message) => {
    const dot = { data: new Uint8Array(1), size: [1, 1], channels: 1 };
    writeFileSync(at('bad.png'), encodePng(dot, recipe && { fieldcast: JSON.stringify(recipe) }));
    await expect(openCanvas(at('bad.png'))).rejects.toThrow(message);
  });

  test('stopping leaves no file', async () => {
    const stop = new AbortController();
    const options = { size: 256, signal: stop.signal, onProgress: () => stop.abort() };
    await expect(canvas.save(at('stopped.png'), options)).rejects.toThrow('aborted');
    expect(readdirSync(folder).filter((name) => name.includes('stopped'))).toEqual([]);
  });

  test('the first released model opens, and its seed still draws the same picture', async () => {
    const path = join(root, 'test/fixtures/format-1/canvas.onnx');
    const model = await openModel(path);
    const { data } = await render(model);
    await model.close();
    expectClose(data.subarray(0, 3), [246.66, 167.18, 186.07], 0.05);
    expectClose((await (await openCanvas(path)).render()).data, data, 0.05);
  });

  test.each(['mlp', 'conv', 'ws', 'simple', 'siren'])('released recipes of %s keep their pictures', async (network) => {
    const released = JSON.parse(readFileSync(join(root, 'test/fixtures/format-1/canvas-seeds.json'), 'utf8'));
    const { data } = await (await createCanvas({ seed: 3, network, width: 8, size: 2 })).render();
    expectClose(data, released[network], 0.5);
  });
});

describe('animation', () => {
  const halfway = { linear: 5, sigmoid: 5, cosine: 5, geometric: 4, sqrt: 6.243, cbrt: 6.762, exp: 2.04, log: 7.11 };

  test.each(Object.entries(halfway))('%s runs from start to end', (schedule, middle) => {
    expectClose(
      [0, 0.5, 1].map((t) => tween(schedule, 2, 8, t)),
      [2, middle, 8],
      1e-3,
    );
  });

  test('a walk is a closed circle of even steps', () => {
    const latents = storyboard(canvas.recipe, { walk: 0.5, frames: 6 }).views.map(({ latent }) => latent);
    expect(latents[0]).toEqual(canvas.recipe.view.latent);
    // The side of a hexagon is its radius.
    const steps = latents.map((latent, i) => Math.hypot(...latent.map((v, k) => v - latents[(i + 1) % 6][k])));
    expectClose(steps, Array(6).fill(0.5), 1e-9);
  });

  test('a zoom ends on the picture at that zoom, in the same colour range', async () => {
    await canvas.save(at('zoom.gif'), { size: 8, zoomTo: 1, frames: 2 });
    const last = await sharp(at('zoom.gif'), { page: 1 }).removeAlpha().raw().toBuffer();
    expect(psnr(meanSquaredError(last, window(whole, 4, 4, 8, 8)), 255)).toBeGreaterThan(30);
  });

  test('impossible motions are refused', async () => {
    await expect(canvas.save(at('c.gif'), { panTo: -2 })).rejects.toThrow('passes zero');
    await expect(canvas.save(at('c.png'), { zoomTo: 2 })).rejects.toThrow('cannot hold an animation');
    expect(existsSync(at('c.gif'))).toBe(false);
  });
});
