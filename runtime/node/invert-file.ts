/** Inverse search from files to a file. */

import { InputError } from '../../formats/errors.ts';
import { type AxesOption, type ImageOptions, readingFor } from '../../formats/frames.ts';
import type { Image } from '../../formats/image.ts';
import { checkWritable, writeAtomic } from '../../formats/node/files.ts';
import { guarded, protectSources } from '../../formats/node/overwrite.ts';
import { readImage } from '../../formats/node/read.ts';
import { openImageStack } from '../../formats/node/stack.ts';
import { describeIdle } from '../../formats/options.ts';
import type { ModelCard } from '../model/card.ts';
import type { Field } from '../model/field.ts';
import { type Settings, settingsCsv } from '../model/settings.ts';
import { track } from '../progress.ts';
import { drawInversions, MAX_DRAWN } from '../report/inversions.ts';
import type { Target } from '../search/goal.ts';
import { type Inversion, invert } from '../search/invert.ts';
import type { InvertOptions } from '../search/options.ts';
import { isDrawing, toTarget } from '../search/target.ts';

/** Each image of a file or folder, with the model's channels. */
export async function* readTargets(
  path: string,
  card: Pick<ModelCard, 'channels' | 'eightBit'>,
  reading: ImageOptions,
): AsyncGenerator<{ image: Image; isDrawing: boolean; count: number }> {
  const stack = await openImageStack(path, { ...reading, channels: card.channels });
  const isPicture = /\.(png|jpe?g|webp|gif|bmp|p[gpn]m)$/i.test(stack.names?.[0] ?? path);
  try {
    for (let index = 0; index < stack.count; index++) {
      const data = await stack.read(index);
      // A stack gives float32 whatever was stored, so an 8-bit picture is known by its values.
      const stored = isPicture && data.every((value) => value <= 255) ? Uint8Array.from(data) : data;
      yield {
        image: toTarget({ data, size: [stack.width, stack.height], channels: stack.channels }, card.channels, path),
        isDrawing: isDrawing({ data: stored }, card),
        count: stack.count,
      };
    }
  } finally {
    await stack.close();
  }
}

/** The options of `invertFile`, where an image may also be given as a path. */
export interface InvertFileOptions extends Omit<InvertOptions, 'mask' | 'measured'>, AxesOption {
  mask?: string | Image;
  measured?: { image: string | Image; params: Settings };
  /** Take an 8-bit picture's values as they are. Otherwise it is a drawing, whose gain and background are free. */
  absolute?: boolean;
  /** A .png of target, result and difference, or a .csv of the settings. */
  output?: string;
}

/** A measured image or a mask is stored as each target is, but for the channels that it lacks. */
async function imageFrom(source: string | Image, channels: number, reading: ImageOptions): Promise<Image> {
  if (typeof source !== 'string') return source;
  const axes = reading.axes?.replace(channels > 1 ? /[ntz]/gi : /[ntzc]/gi, '');
  // Without axes an image is read in this order anyway, and may then have channels too.
  const options = { ...reading, channels, axes: /^yxc?$/i.test(axes ?? '') ? undefined : axes };
  return toTarget(await readImage(source, options), channels, source);
}

/**
 * `invert` for each image of a file or a folder, or for one target that is at hand.
 *
 * @example
 * const [{ params }] = await invertFile(model, 'wanted.png', { output: 'result.png' });
 */
export const invertFile = guarded(
  async (field: Field, target: string | Target, options: InvertFileOptions = {}): Promise<Inversion[]> => {
    const { card } = field;
    const { mask, measured, absolute, output, reporter } = options;
    if (output && !/\.(png|csv)$/i.test(output)) throw new InputError(`\`output\` ${output} must end in .png or .csv.`);
    protectSources(card);
    if (output) await checkWritable(output);
    const idle = describeIdle(options, [
      [!options.near, ['nearWeight'], '`near` is not given'],
      [typeof target !== 'string', ['absolute'], 'the target is no file'],
      [![target, mask, measured?.image].some((image) => typeof image === 'string'), ['axes'], 'no image is a file'],
    ]);
    for (const line of idle) reporter?.message?.(line);
    const reading = readingFor(options);
    const search: InvertOptions = {
      ...options,
      mask: mask ? await imageFrom(mask, 1, reading) : undefined,
      measured: measured && { ...measured, image: await imageFrom(measured.image, card.channels, reading) },
    };
    const results: Inversion[] = [];
    const drawn: Image[] = [];
    // A cancelled search answers with its best so far, so the signal is not for this to throw on.
    const advance = track('searching', { reporter });
    const targets =
      typeof target === 'string' ? readTargets(target, card, reading) : [{ image: target, isDrawing: false, count: 1 }];
    for await (const { image, isDrawing, count } of targets) {
      const levels = isDrawing && !absolute ? { freeGain: true, freeBackground: true } : undefined;
      if (levels && results.length === 0) {
        reporter?.message?.(`${target} is an 8-bit picture: its gain and background are free (see \`absolute\`).`);
      }
      results.push(await invert(field, image, { ...search, ...levels }));
      advance(results.length / count);
      if ('data' in image && drawn.length < MAX_DRAWN) drawn.push(image);
    }
    if (!output) return results;
    const isTable = /\.csv$/i.test(output);
    const rows = results.map(({ params }) => params);
    await writeAtomic(output, isTable ? settingsCsv(card, rows) : await drawInversions(field, results, drawn));
    return results;
  },
);
