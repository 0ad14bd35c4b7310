/** The frames of uploaded files, for the service and the page, which cannot spare the memory that a command can. */

import { InputError } from '../../formats/errors.ts';
import type { Frames } from '../../formats/frames.ts';
import type { StoredImage } from '../../formats/image.ts';
import { assembleBurst, type Burst, type BurstOptions } from './frames.ts';

export const uploadLimits = {
  frames: 256,
  /** Of all frames together: 21 colour frames of 1024 x 1024. */
  values: 2 ** 26,
};

export interface Upload {
  name: string;
  open(): Promise<Frames>;
}

export class TooLargeError extends InputError {}

/** Each file's sizes are held against the limits before it is decoded. */
export async function readUploads(uploads: Upload[], options: BurstOptions): Promise<Burst> {
  const pictures: StoredImage[] = [];
  const names: string[] = [];
  const refuse = (limit: string): never => {
    throw new TooLargeError(`The burst is over the limit of ${limit}: give less, or use \`fieldcast restore\`.`);
  };
  let values = 0;
  let place: Pick<Burst, 'geo' | 'geometry'> | undefined;
  for (const { name, open } of uploads) {
    const file = await open();
    place ??= { geo: file.geo?.(), geometry: file.geometry };
    if (Math.max(uploads.length, pictures.length + file.count) > uploadLimits.frames)
      refuse(`${uploadLimits.frames} frames`);
    for (let page = 0; page < file.count; page++) {
      const { width, height, channels } = file.layout(page);
      values += width * height * channels;
    }
    if (values > uploadLimits.values) refuse(`${uploadLimits.values.toLocaleString('en-US')} values`);
    for (let page = 0; page < file.count; page++) {
      pictures.push(await file.read(page));
      names.push(file.count > 1 ? `${name}, image ${page + 1}` : name);
    }
  }
  return { ...assembleBurst(pictures, names, options), ...place };
}
