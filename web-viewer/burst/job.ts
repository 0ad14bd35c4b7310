/** Reads and restores a burst, in the worker. */

import { InputError } from '../../formats/errors.ts';
import type { StoredImage } from '../../formats/image.ts';
import { itemOf } from '../../numerics/image/planes.ts';
import { Random } from '../../numerics/random.ts';
import { demosaic } from '../../runtime/burst/demosaic.ts';
import { encodeResult } from '../../runtime/burst/encode.ts';
import { type Burst, displayOf, shippedModelFor } from '../../runtime/burst/frames.ts';
import { type BurstModel, openBurstModel } from '../../runtime/burst/model.ts';
import { restore } from '../../runtime/burst/restore.ts';
import { readUploads, uploadLimits } from '../../runtime/burst/uploads.ts';
import type { Backends } from '../worker/backends.ts';
import { openFile } from '../worker/picture.ts';
import type { JobContext, ModelBytes, Preview, RestoreInput, RestoreResult } from '../worker/protocol.ts';

/** The build copies these beside the page, so a static site has them too. */
const shipped = import.meta.glob<string>('../../models/*.onnx', { query: '?url', import: 'default', eager: true });

async function fetchShipped(name: string): Promise<ModelBytes> {
  const url = shipped[`../../models/${name}`];
  const response = url ? await fetch(url).catch(() => undefined) : undefined;
  if (!response?.ok)
    throw new InputError(`${name} could not be fetched. Check the connection, or drop a burst model here.`);
  return { name, bytes: new Uint8Array(await response.arrayBuffer()) };
}

/** The largest difference between what two openings of one model make of a small burst. */
async function disagreement(a: BurstModel, b: BurstModel): Promise<number> {
  const random = new Random(0, 'backend check');
  const shape = [3, a.channels, 16, 16];
  const frames = { data: new Float32Array(3 * a.channels * 256).map(() => random.uniform(0.2, 0.6)), shape };
  const expected = (await restore(a, frames)).image.data;
  const actual = (await restore(b, frames)).image.data;
  return expected.reduce((worst, value, i) => Math.max(worst, Math.abs(value - actual[i])), 0);
}

function bitmapOf({ data, size: [width, height], channels }: StoredImage): Promise<ImageBitmap> {
  const rgba = new Uint8ClampedArray(4 * width * height).fill(255);
  for (let i = 0; i < width * height; i++) {
    for (let c = 0; c < 3; c++) rgba[4 * i + c] = data[i * channels + (c % channels)];
  }
  return createImageBitmap(new ImageData(rgba, width, height));
}

async function previewOf(burst: Burst): Promise<Preview> {
  const isRaw = burst.frames.shape[1] === 4;
  const frames: Preview['frames'] = [];
  for (const [index, name] of burst.names.entries()) {
    const frame = itemOf(burst.frames, index);
    frames.push({ name, picture: await bitmapOf(displayOf(isRaw ? demosaic(frame) : frame, burst)) });
  }
  return { frames, scale: isRaw ? 4 : 1, notes: burst.notes };
}

export async function restoreBurst(
  backends: Backends,
  input: RestoreInput,
  { signal, emit }: JobContext<'restore'>,
): Promise<RestoreResult> {
  const burst = await readUploads(
    input.files.map((file) => ({ name: file.name, open: () => openFile(file, { keepsGdalScale: true }) })),
    input,
  );
  const [, channels, height, width] = burst.frames.shape;
  if (channels === 4 && 3 * 64 * height * width > uploadLimits.values) {
    throw new InputError(
      `A result of ${8 * width} x ${8 * height} is too large for this page: use \`fieldcast restore\`.`,
    );
  }
  emit(await previewOf(burst));
  const file = input.model ?? (await fetchShipped(shippedModelFor(burst)));
  const { model, status } = await backends.choose<BurstModel>({
    open: async (device) => openBurstModel(file.bytes, await backends.backend(device), file.name),
    close: (opened) => opened.release(),
    disagreement,
  });
  const { image, noise, notes } = await restore(model, burst.frames, {
    noise: input.noise,
    names: burst.names,
    signal,
    onProgress: emit,
  }).finally(() => model.release());
  const [asStored, asShown] = [false, true].map(
    (display) => new Blob([encodeResult(image, burst, '.png', { display }) as BlobPart], { type: 'image/png' }),
  );
  const picture = await bitmapOf(displayOf(image, burst));
  return { picture, asStored, asShown, noise, notes, modelName: file.name, status };
}
