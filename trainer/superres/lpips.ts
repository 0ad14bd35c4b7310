/** LPIPS (Zhang et al., 2018) from a user's own .onnx file, since its weights are not ours to ship. */
import { InputError, messageOf } from '../../formats/errors.ts';
import { readBytes } from '../../formats/node/files.ts';
import type { FloatArray } from '../../runtime/backend.ts';
import type { Samples } from '../../runtime/grid.ts';
import { moments } from '../../runtime/metrics.ts';
import { onnx } from '../../runtime/model-file.ts';
import { nodeBackend } from '../../runtime/node-backend.ts';
import { arrayOf } from '../layers.ts';

export type Lpips = (a: Samples, b: Samples, peak: number) => Promise<number>;

/** [1, 3, H, W], from -1 to 1. Grey is repeated. */
function inputOf({ data, size: [width, height], channels }: Samples, peak: number): FloatArray {
  const count = width * height;
  return arrayOf(
    [1, 3, height, width],
    (i) => (2 * data[(i % count) * channels + (Math.floor(i / count) % channels)]) / peak - 1,
  );
}

/** Tries the file on blank images of `size`, so that a wrong one fails before the fit and not after it. */
export async function openLpips(path: string, size: number[]): Promise<Lpips> {
  const bytes = await readBytes(path);
  const distance: Lpips = async (a, b, peak) => {
    const { input = [], initializer = [] } = onnx.ModelProto.decode(bytes).graph ?? {};
    const names = input
      ?.map(({ name }) => String(name))
      .filter((name) => !initializer?.some((weight) => weight.name === name));
    if (names?.length !== 2) throw new Error(`it has ${names?.length ?? 0} inputs`);
    const session = await (await nodeBackend({ device: 'cpu' })).open(bytes);
    try {
      const outputs = await session.run({ [names[0]]: inputOf(a, peak), [names[1]]: inputOf(b, peak) });
      return moments(Object.values(outputs)[0].data).mean;
    } finally {
      await session.release();
    }
  };
  const blank = { data: new Float32Array(size[0] * size[1]), size, channels: 1 };
  await distance(blank, blank, 1).catch((error) => {
    throw new InputError(
      `${path} does not run as LPIPS (${messageOf(error).trim().slice(0, 200)}). It must take two images [1, 3, ${size[1]}, ${size[0]}] from -1 to 1, and give their distance.`,
    );
  });
  return distance;
}
