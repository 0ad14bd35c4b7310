import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { encodePng } from '../../../formats/png.ts';
import { Random } from '../../../numerics/random.ts';
import { flattenDataset, loadPatternDataset } from '../../../trainer/index.ts';
import { splitSettings } from '../../../trainer/methods/surrogate/data/split.ts';
import { expectClose } from '../../support/arrays.ts';
import { scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
/** Two images of 4 x 3 that count from 10 to 33. */
const counting = { data: new Float32Array(24).map((_, i) => 10 + i), shape: [2, 3, 4] };
const two = [{ v: 1 }, { v: 5 }];

describe('loading', () => {
  it('rescales images, standardises settings and flattens them lazily', async () => {
    const flat = flattenDataset(await loadPatternDataset(counting, two));
    expect(flat.length).toBe(24);
    const { coords, params, value } = await flat.at(12 + 7);
    expectClose([...coords, ...params, ...value], [0.75, 0, 1, 19 / 23], 1e-6);
    const values = [];
    for await (const sample of flat) values.push(23 * sample.value[0]);
    expectClose(values, [...Array(24).keys()], 1e-5);
  });

  it('crops, then bins', async () => {
    const data = await loadPatternDataset(counting, two, { crop: [1, 1, 3, 2], bin: 2 });
    expect(data).toMatchObject({ grid: [1, 1], range: [(15 + 16 + 19 + 20) / 4, (27 + 28 + 31 + 32) / 4] });
    await expect(loadPatternDataset(counting, two, { crop: [2, 0, 3, 2] })).rejects.toThrow(
      /does not lie within images of 4 x 3/,
    );
  });

  it('reads a folder in natural order, with names and units from the header', async () => {
    mkdirSync(join(folder, 'shots'));
    for (const n of [10, 2]) {
      writeFileSync(
        join(folder, 'shots', `${n}.png`),
        encodePng({ data: Uint16Array.of(n * 1000), size: [1, 1], channels: 1 }),
      );
    }
    writeFileSync(join(folder, 'shots.csv'), 'V1 [V],note\n2,first\n10,second\n');
    const data = await loadPatternDataset(join(folder, 'shots'), join(folder, 'shots.csv'));
    expect(data.params).toEqual([{ name: 'V1', unit: 'V', min: 2, max: 10, default: 6 }]);
    expect([data.range, ...(await data.image(0)), ...(await data.image(1))]).toEqual([[2000, 10000], 0, 1]);
    expect(data.notes).toContain('Columns of text are not settings: note.');
  });

  it('streams fresh samples of images that do not fit', async () => {
    const images = { data: new Float32Array(2000).map((_, i) => i), shape: [2, 25, 40] };
    const data = await loadPatternDataset(images, two, { memory: 800 / 2 ** 20 });
    const seen = new Set();
    for (const round of [0, 1, 2]) {
      const { indices, values } = await data.pixels(round);
      expectClose(
        values.map((value) => 1999 * value),
        [...indices, ...indices.map((i) => 1000 + i)],
        1e-3,
      );
      for (const index of indices) seen.add(index);
    }
    expect([data.pixelCount, seen.size > 200]).toEqual([100, true]);
    expect((await data.image(1))[999]).toBe(1);
  });

  it('names the place of an infinity, both of two unequal counts, and a setting too fine for float32', async () => {
    const spoiled = { ...counting, data: counting.data.with(18, Number.POSITIVE_INFINITY) };
    await expect(loadPatternDataset(spoiled, two)).rejects.toThrow(/Image 2 .* has Infinity at x = 2, y = 1/);
    await expect(loadPatternDataset(counting, [...two, { v: 6 }])).rejects.toThrow(/3 rows but .* 2 images/);
    await expect(loadPatternDataset(counting, [{ f: 2856e6 }, { f: 2856e6 + 50 }])).rejects.toThrow(
      /subtract its nominal value/,
    );
  });
});

describe('the split', () => {
  it('holds out whole values of a setting that is swept under two states of another', () => {
    const settings = Array.from({ length: 24 }, (_, row) => [row >> 1, row & 1]);
    const { training, heldOut } = splitSettings(settings, new Random(0));
    const [known, unknown] = [training, heldOut].map((groups) => new Set(groups.map(([row]) => settings[row][0])));
    expect([known.size, unknown.size, heldOut.length]).toEqual([10, 2, 4]);
  });

  it('keeps repeated shots together though their read-backs jitter, and holds out no end of a scan', () => {
    const property = fc.property(
      fc.integer({ min: 4, max: 60 }),
      fc.integer({ min: 1, max: 5 }),
      fc.nat(),
      (count, shots, seed) => {
        const random = new Random(seed);
        const settings = Array.from({ length: count * shots }, (_, row) => [
          (row % count) + random.uniform(0, 1e-3),
          7,
        ]);
        const { training, heldOut } = splitSettings(settings, random);
        const groups = [...training, ...heldOut];
        expect(groups.map((rows) => [rows.length, new Set(rows.map((row) => row % count)).size])).toEqual(
          Array(count).fill([shots, 1]),
        );
        expect(heldOut.length).toBe(Math.ceil(0.15 * count));
        for (const [row] of heldOut) expect([0, count - 1]).not.toContain(row % count);
      },
    );
    fc.assert(property, { seed: 1 });
  });
});
