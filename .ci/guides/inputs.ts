/**
 * The files that the guides take for granted. One is made when a command names it and no earlier command wrote it.
 * A new guide joins by itself; if it names a new file, add that here.
 */
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { encodeCsv } from '../../formats/csv.ts';
import { writeAtomic } from '../../formats/node/files.ts';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { spotImage, spotScan } from '../../test/support/scans.ts';
import { blob, writeDataset } from '../../test/trainer/volume/support.ts';
import { trainSurrogate } from '../../trainer/index.ts';

type Maker = (path: string) => Promise<unknown>;

const BEAM = [48, 48];
const HEAD = [32, 48, 48];

function scan(
  seed: number,
  count: number,
): { images: Parameters<typeof encodeNpy>[0]; params: Record<string, number>[] } {
  const { images, params } = spotScan({ size: BEAM, count, seed });
  return { images, params: params.map(({ a, b }) => ({ V1: 5 * a, V2: 5 * b })) };
}

function scanFiles(prefix: string, seed: number, count: number): Record<string, Maker> {
  const { images, params } = scan(seed, count);
  return {
    [`${prefix}images.npy`]: (path) => writeAtomic(path, encodeNpy(images)),
    [`${prefix}settings.csv`]: (path) => writeAtomic(path, encodeCsv(['V1 [V]', 'V2 [V]'], params.map(Object.values))),
  };
}

/** The walk-through's beamline. Its steerers move the spot, and its quadrupoles do nothing. */
function beamlineFiles(): Record<string, Maker> {
  const { images, params } = spotScan({ size: BEAM, count: 30, seed: 2 });
  const rows = params.map(({ a, b }, i) => [i % 11, -4 - (i % 7), 2 * (i % 5), 2 * b, 4 * a]);
  return {
    'scan/images.npy': (path) => writeAtomic(path, encodeNpy(images)),
    'scan/params.csv': (path) => writeAtomic(path, encodeCsv(['Q1', 'Q2', 'Q3', 'CV', 'CH'], rows)),
  };
}

function shot(a: number, b: number): Maker {
  return (path) => writeAtomic(path, encodeNpy({ data: spotImage(BEAM, { a, b }), shape: BEAM }));
}

/** One colour scene at any size, shifted by a fraction of its width. */
function picture(side: number, [dx, dy] = [0, 0]): Maker {
  const data = new Uint8Array(side * side * 3).map((_, i) => {
    const [x, y] = [((Math.floor(i / 3) % side) + 0.5) / side + dx, (Math.floor(i / 3 / side) + 0.5) / side + dy];
    return 128 + 60 * Math.sin(19 * x * y + (i % 3)) + 50 * Math.cos(23 * x - 11 * y * y) * Math.sin(17 * y);
  });
  return (path) => writeAtomic(path, encodePng({ data, size: [side, side], channels: 3 }));
}

/** Frames of 24 pixels a side, each moved by part of a pixel. */
const SHIFTS = [
  [0, 0],
  [0.5, 0.25],
  [-0.25, 0.5],
  [0.25, -0.5],
  [-0.5, -0.25],
  [0.75, 0],
];

async function frames(folder: string): Promise<void> {
  for (const [i, [dx, dy]] of SHIFTS.entries()) await picture(24, [dx / 24, dy / 24])(join(folder, `frame_${i}.png`));
}

function text(content: string): Maker {
  return (path) => writeAtomic(path, content);
}

export const inputs: Record<string, Maker> = {
  ...scanFiles('', 0, 30),
  ...scanFiles('new-', 1, 6),
  ...beamlineFiles(),
  'beam.onnx': (output) => trainSurrogate(scan(0, 30), { output, variant: 'kernel', steps: 20, threads: 1 }),
  'target.npy': shot(0.1, -0.3),
  'shot.npy': shot(0.26, 0.1),

  'photo.png': picture(48),
  'photo-2x.png': picture(96),
  'texture.png': picture(32),
  async 'image.yml'(path) {
    await picture(32)(join(path, '../small.png'));
    await text('data_path: small.png\nmodel: M\nmax_stages: 2\n')(path);
  },

  'M_stg3.pth': (path) => copyFile(new URL('../../test/fixtures/torch/mrnet.pth', import.meta.url), path),
  'eval_metainr_80.pth': (path) => copyFile(new URL('../../test/fixtures/torch/meta-inr.pth', import.meta.url), path),

  'logo.png': picture(32),
  'generate.yaml': text('x_dim: 32\ny_dim: 32\nnum_samples: 2\nseed: 1\noutput_dir: outputs\n'),

  burst: frames,
  'stack.tif': (path) => {
    const data = spotImage(BEAM, { a: 0, b: 0 });
    return writeAtomic(path, encodeTiff(new Array(3).fill({ data, size: [BEAM[0], BEAM[1]], channels: 1 })));
  },
  ...Object.fromEntries([1, 2, 3].map((i) => [`${i}.png`, picture(24, [i / 48, 0])])),
  photos: (folder) => picture(256)(join(folder, 'photo.png')),
  'denoiser.onnx': (path) => copyFile(new URL('../../models/small-denoise-color.onnx', import.meta.url), path),

  frames,
  revisits: frames,
  'truth.png': picture(96),
  'shifts.csv': text(encodeCsv(['dx', 'dy'], SHIFTS)),
  async cube(folder) {
    const data = new Int16Array(8 * 8 * 10).map((_, i) => i);
    const file = join(folder, 'X0134_Y0097/20240615_LEVEL2_SEN2A_BOA.tif');
    await writeAtomic(file, encodeTiff([{ data, size: [8, 8], channels: 10 }]));
  },

  async 'head.nhdr'(path) {
    const fields = ['type: float', 'dimension: 3', `sizes: ${HEAD.join(' ')}`, 'endian: little', 'encoding: raw'];
    await text(['NRRD0004', ...fields, 'data file: head.raw', ''].join('\n'))(path);
    await writeAtomic(join(path, '../head.raw'), new Uint8Array(blob(0, HEAD).buffer));
  },
  async flow(path) {
    const volumes = Array.from({ length: 8 }, (_, time) => blob(time, HEAD));
    writeDataset(path, volumes, { name: 'flow', dims: HEAD });
  },
};
