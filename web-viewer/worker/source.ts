/** Reads the data that a signal or a volume was made from, and measures the model against all of it. */

import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { openFrames } from '../../formats/images.ts';
import { decodeNpy } from '../../formats/npy.ts';
import { hasType } from '../../formats/page-images.ts';
import { seriesImage } from '../../formats/series.ts';
import { sniffSource } from '../../formats/sniff.ts';
import { type ByteSource, headOf, memorySource } from '../../formats/source.ts';
import { describeRaw, describeSlices, FILL_FROM, isHeaderless, readRaw, readSlices } from '../../formats/volume.ts';
import { decodeWav, isWav } from '../../formats/wav.ts';
import { pickChannels } from '../../numerics/image/colour.ts';
import type { ModelCard } from '../../runtime/model/card.ts';
import type { Field } from '../../runtime/model/field.ts';
import { peakOfRange } from '../../runtime/model/quality.ts';
import { settingsOfRow } from '../../runtime/model/settings.ts';
import { render } from '../../runtime/render/render.ts';
import { compare } from '../comparison.ts';
import { bytesOf } from '../file-bytes.ts';
import type { JobContext, Jobs, SourceComparison } from './protocol.ts';

/** 256 x 256 x 256. The source, the model's values and the error are all held whole. */
const MAX_VALUES = 2 ** 24;
const HEADERS = '.nhdr,.mhd';

/** The file that the model names, which picks a series' step from many; else a header, which names its own data. */
async function openChosen(files: File[], { recipe }: ModelCard): Promise<ByteSource> {
  const open = async (file: File): Promise<ByteSource> => memorySource(await bytesOf(file), file.name);
  const chosen =
    files.find(({ name }) => name === recipe.source) ?? files.find((file) => hasType(file, HEADERS)) ?? files[0];
  const others = hasType(chosen, HEADERS) ? await Promise.all(files.map(open)) : [];
  return { ...(await open(chosen)), beside: (wanted) => others.find(({ name }) => name === wanted) };
}

function readSignal(source: ByteSource): Image {
  const { name } = source;
  const bytes = source.read(0, source.size);
  if (isWav(headOf(source, 12))) {
    const { data, channels } = decodeWav(bytes, name);
    return { data, size: [data.length / channels], channels };
  }
  const array = sniffSource(source) === 'npy' ? decodeNpy(bytes, name) : undefined;
  if (array && array.shape.length <= 2) return seriesImage(array);
  throw new InputError(`${name} is not read as a signal: save it as uncompressed WAV or as .npy of one or two axes.`);
}

/** As the model's own source was read. Voxels without data are NaN. */
async function readVolume(source: ByteSource, { grid, recipe }: ModelCard): Promise<Image> {
  const text = (key: string): string | undefined => (typeof recipe[key] === 'string' ? recipe[key] : undefined);
  const layout = { dims: grid, type: text('type'), bigEndian: recipe.bigEndian === true };
  let image: Image;
  if (isHeaderless(source, layout)) {
    image = { data: readRaw(source, describeRaw(source, layout), layout), size: grid, channels: 1 };
  } else {
    const axes = source.name === recipe.source ? text('axes') : undefined;
    const frames = await openFrames(source, { axes, volume: true });
    const volume = describeSlices(frames, source.name);
    checkGrid(source.name, volume.grid, grid);
    const time = Math.min(Number(recipe.time ?? 0), volume.times - 1);
    image = { data: await readSlices(frames, volume, time), size: grid, channels: volume.channels };
  }
  const fill = Math.fround(Number(recipe.fill ?? Number.NaN));
  const data = image.data.map((value) => (Math.abs(value) < FILL_FROM && value !== fill ? value : Number.NaN));
  const channel = Number(recipe.channel);
  return channel < image.channels ? pickChannels({ ...image, data }, [channel]) : { ...image, data };
}

function checkGrid(name: string, size: number[], grid: number[]): void {
  if (String(size) === String(grid)) return;
  throw new InputError(
    `${name} has ${size.join(' x ')} samples, but the model has ${grid.join(' x ')}: ` +
      `give the file that it was made from.`,
  );
}

export async function compareWithSource(
  field: Field,
  { files, params }: Jobs['source']['input'],
  { signal }: JobContext<'source'>,
): Promise<SourceComparison> {
  const { card } = field;
  if (product(card.grid) * card.channels > MAX_VALUES) {
    throw new InputError(
      `The model has over ${MAX_VALUES.toLocaleString('en-US')} values, too many to compare here: ` +
        `use fieldcast evaluate.`,
    );
  }
  const source = await openChosen(files, card);
  const { name } = source;
  const { data, size, channels } = card.grid.length === 1 ? readSignal(source) : await readVolume(source, card);
  checkGrid(name, size, card.grid);
  if (channels !== card.channels) {
    throw new InputError(`${name} has ${channels} channel(s), but the model has ${card.channels}: give its source.`);
  }
  const prediction = await render(field, { params: settingsOfRow(card, params), signal });
  return { name, truth: data, ...compare(prediction.data, data, peakOfRange(card.range), false) };
}
