/** Runs an inference in a worker, and encodes its answer. */

import { bytesOf } from '../../formats/array.ts';
import { settingsWarnings } from '../../runtime/model/scan.ts';
import { settingsRow } from '../../runtime/model/settings.ts';
import { type About, jsonReply, type Reply } from '../workers/messages.ts';
import type { OpenModel } from '../workers/model-cache.ts';
import { evaluateInPieces, gridPoints, type Points, valuesOf } from '../workers/pieces.ts';
import { type Inference, rowsOf } from './request.ts';

export async function infer(model: OpenModel, request: Inference, about: About, signal: AbortSignal): Promise<Reply> {
  const { field } = model;
  const { card } = field;
  const { coords, id } = request;
  const width = card.grid.length;
  const points: Points = coords
    ? {
        count: coords.shape[0],
        mayLackData: field.hasCorrections,
        probe: (first, taken) => field.at(coords.data.subarray(first * width, (first + taken) * width)),
      }
    : gridPoints(model, card.grid);
  const rows = rowsOf(request, settingsRow(card));
  const wantsStd = request.outputs.some(({ name }) => name === 'std');
  const [value, std] = await evaluateInPieces(points, rows, card.channels, signal, valuesOf(wantsStd));

  const tensors: Uint8Array[] = [];
  const outputs = request.outputs.map(({ name, isBinary }) => {
    const data = name === 'std' ? std : value;
    if (isBinary) tensors.push(bytesOf(data));
    const content = isBinary ? { parameters: { binary_data_size: data.byteLength } } : { data: Array.from(data) };
    return { name, datatype: 'FP32', shape: [rows.length, points.count, card.channels], ...content };
  });
  const warnings = settingsWarnings(card, rows).join(' ');
  const header = {
    model_name: about.model,
    model_version: about.version,
    id,
    parameters: warnings ? { warnings } : undefined,
    outputs,
  };
  if (tensors.length === 0) return jsonReply(header);
  const json = Buffer.from(JSON.stringify(header));
  const headers = {
    'Content-Type': 'application/octet-stream',
    'Inference-Header-Content-Length': String(json.length),
  };
  return { body: Buffer.concat([json, ...tensors]), headers };
}
