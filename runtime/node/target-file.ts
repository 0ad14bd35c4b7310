/** Targets, masks and measured images from files. Node only. */
import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { openImageStack } from '../../formats/node/stack.ts';
import type { ModelCard } from '../model/card.ts';
import { isDrawing, toTarget } from '../search/target.ts';

/** Each image of a file or folder, with the model's channels. */
export async function* readTargets(
  path: string,
  card: Pick<ModelCard, 'channels' | 'eightBit'>,
): AsyncGenerator<{ image: Image; isDrawing: boolean }> {
  const stack = await openImageStack(path, { channels: card.channels });
  const isPicture = /\.(png|jpe?g|webp|gif)$/i.test(stack.names?.[0] ?? path);
  try {
    for (let index = 0; index < stack.count; index++) {
      const data = await stack.read(index);
      // A stack gives float32 whatever was stored, so an 8-bit picture is known by its values.
      const stored = isPicture && data.every((value) => value <= 255) ? Uint8Array.from(data) : data;
      yield {
        image: toTarget({ data, size: [stack.width, stack.height], channels: stack.channels }, card.channels, path),
        isDrawing: isDrawing({ data: stored }, card),
      };
    }
  } finally {
    await stack.close();
  }
}

export async function readOneImage(path: string, channels: number): Promise<Image> {
  const images: Image[] = [];
  for await (const { image } of readTargets(path, { channels })) {
    if (images.push(image) > 1) throw new InputError(`${path} holds several images: give a file with one.`);
  }
  return images[0];
}
