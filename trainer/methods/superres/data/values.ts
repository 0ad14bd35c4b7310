/** Between the values that files store and the floats of a fit, in which NaN marks a gap. */
import { zerosLike } from '../../../../formats/array.ts';
import { hasAlpha, type Image, type StoredImage } from '../../../../formats/image.ts';
import { bytesPerSample, decodeSamples, type SampleType } from '../../../../formats/samples.ts';

export function bandsOf(image: StoredImage): number {
  return image.channels - (hasAlpha(image) ? 1 : 0);
}

/** Without alpha. A pixel that is masked or transparent, or lacks any band, is NaN in all. */
export function measuredValues(image: StoredImage): Image {
  const { data, size, mask } = image;
  const channels = bandsOf(image);
  const result = new Float32Array(size[0] * size[1] * channels);
  for (let from = 0, to = 0; to < result.length; from += image.channels, to += channels) {
    let isKnown = mask?.[to / channels] !== 0 && (channels === image.channels || data[from + channels] > 0);
    for (let c = 0; c < channels; c++) {
      result[to + c] = data[from + c];
      isKnown &&= Number.isFinite(result[to + c]);
    }
    if (!isKnown) result.fill(Number.NaN, to, to + channels);
  }
  return { data: result, size, channels };
}

/** The lowest and highest value that a type holds. */
export function limitsOf(type: SampleType): [number, number] {
  if (type.startsWith('float')) return [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  const count = 2 ** (8 * bytesPerSample(type));
  return type.startsWith('u') ? [0, count - 1] : [-count / 2, count / 2 - 1];
}

export function clipped(image: Image, [low, high]: [number, number]): Image {
  return { ...image, data: image.data.map((value) => Math.min(high, Math.max(low, value))) };
}

/** Gaps become `noData`, and a true value that would round to it becomes its neighbour. */
export function stored({ data, size, channels }: Image, type: SampleType, noData?: number): StoredImage {
  const result = zerosLike(decodeSamples(new Uint8Array(), type), data.length);
  const [low, high] = limitsOf(type);
  const isFloat = type.startsWith('float');
  for (let i = 0; i < data.length; i++) {
    const value = isFloat ? data[i] : Math.min(high, Math.max(low, Math.round(data[i])));
    if (Number.isNaN(value)) result[i] = noData ?? value;
    else result[i] = value === noData && !isFloat ? value + (value === high ? -1 : 1) : value;
  }
  return { data: result, size, channels, alpha: 'none' };
}

export function times(image: Image, gain: number): Image {
  return { ...image, data: image.data.map((value) => value * gain) };
}

export function scaled(size: number[], scale: number): number[] {
  return size.map((length) => length * scale);
}
