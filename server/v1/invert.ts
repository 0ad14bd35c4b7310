/** Inverse search, in a worker. Uploaded files are decoded here too, where a huge one holds up nobody. */
import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { toIntensity } from '../../formats/intensity.ts';
import type { Field } from '../../runtime/model/field.ts';
import { invert } from '../../runtime/search/invert.ts';
import { isDrawing, toTarget } from '../../runtime/search/target.ts';
import { type About, jsonReply, type Reply } from '../workers/messages.ts';
import type { InvertRequest, UploadedImage } from './schemas.ts';

const PROGRESS_MS = 100;

async function decode(
  { card }: Field,
  image: UploadedImage,
  channels: number,
  name: string,
  notes: string[],
): Promise<Image & { isDrawing: boolean }> {
  if ('data' in image) {
    return {
      data: Float32Array.from(image.data, (value) => value ?? Number.NaN),
      size: image.size,
      channels,
      isDrawing: false,
    };
  }
  const { decodeAnyImages } = await import('../../formats/node/images.ts');
  const onNote = (note: string): unknown => notes.push(`${name}: ${note}`);
  const images = await decodeAnyImages(Buffer.from(image.file, 'base64'), name, { channels, onNote });
  if (images.length !== 1) throw new InputError(`${name} holds ${images.length} images: send one in each request.`);
  return { ...toTarget(toIntensity(images[0]), channels, name), isDrawing: isDrawing(images[0], card) };
}

export async function search(
  field: Field,
  request: InvertRequest,
  about: About,
  signal: AbortSignal,
  report: (progress: object) => void,
): Promise<Reply> {
  const { channels } = field.card;
  const { target: upload, figures = {}, mask, measured, at = {} } = request;
  const notes: string[] = [];
  const target = upload && (await decode(field, upload, channels, 'The target', notes));
  let reportedAt = 0;
  const result = await invert(field, target ?? { figures }, {
    ...request,
    start: request.start ?? request.at,
    freeGain: request.freeGain ?? target?.isDrawing,
    freeBackground: request.freeBackground ?? target?.isDrawing,
    mask: mask && (await decode(field, mask, 1, 'The mask', notes)),
    measured: measured && { image: await decode(field, measured, channels, 'The measured image', notes), params: at },
    signal,
    onProgress(progress) {
      if (performance.now() - reportedAt < PROGRESS_MS) return;
      reportedAt = performance.now();
      report(progress);
    },
  });
  return jsonReply({ ...about, ...result, warnings: [...result.warnings, ...new Set(notes)] });
}
