/** Predictions and Jacobians, computed and encoded in a worker. */

import { bytesOf } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { shapeOf } from '../../formats/node/write.ts';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { extent } from '../../numerics/metrics.ts';
import { Beam, hasBeam, physicalFigures } from '../../runtime/beam/beam.ts';
import type { BeamFigures } from '../../runtime/beam/figures.ts';
import { settingsWarnings } from '../../runtime/model/scan.ts';
import { settingsOfRow, settingsRow } from '../../runtime/model/settings.ts';
import { type About, binaryReply, jsonReply, type Reply } from '../workers/messages.ts';
import type { OpenModel } from '../workers/model-cache.ts';
import { evaluateInPieces, gridPoints, valuesOf } from '../workers/pieces.ts';
import type { JacobianRequest, PredictRequest } from './schemas.ts';

function arrayReply(format: string, data: Float32Array, shape: number[], facts: Record<string, unknown>): Reply {
  return binaryReply(format === 'npy' ? encodeNpy({ data, shape }) : bytesOf(data), 'application/octet-stream', {
    Shape: shape,
    ...facts,
  });
}

export async function predict(
  model: OpenModel,
  request: PredictRequest,
  about: About,
  signal: AbortSignal,
): Promise<Reply> {
  const { card, hasStd } = model.field;
  const { params, format, output, region, size = card.grid } = request;
  const { channels } = card;
  if (output === 'std' && !hasStd)
    throw new InputError(`The model "${about.model}" has no output "std": train it with --ensemble.`);
  const rows = [params].flat().map((settings) => settingsRow(card, settings));
  const isBatch = Array.isArray(params);
  const shape = shapeOf({ size, channels, count: isBatch ? rows.length : undefined });
  const isPicture = rows.length === 1 && (size[2] ?? 1) === 1 && (channels === 1 || channels === 3);
  if (format === 'png' && !isPicture)
    throw new InputError(`A PNG holds one grey or RGB picture, not the shape [${shape}]: use "npy".`);

  const wantsStd = hasStd && (output === 'std' || format === 'json');
  const [value, std] = await evaluateInPieces(
    gridPoints(model, size, region),
    rows,
    channels,
    signal,
    valuesOf(wantsStd),
  );
  const length = value.length / rows.length;
  const each = <T>(all: T[]): T | T[] => (isBatch ? all : all[0]);
  const settings = rows.map((row) => settingsOfRow(card, row));
  const beams: BeamFigures[] = [];
  for (let row = 0; size.length === 2 && !region && row < rows.length; row++) {
    const image = { data: value.subarray(row * length, (row + 1) * length), size, channels };
    const beam = Beam.of(model.field);
    beams.push(hasBeam(card) ? await beam.predict(settings[row], image) : beam.measure(image));
    signal.throwIfAborted();
  }
  const figures = beams.length > 0 ? each(beams) : undefined;
  const physical = figures && card.unit ? each(beams.map((beam) => physicalFigures(card, beam))) : undefined;
  const warnings = settingsWarnings(card, rows);

  if (format === 'json' || format === 'figures') {
    const images = format === 'json' && { value: Array.from(value), std: std && Array.from(std) };
    return jsonReply({ ...about, shape, params: each(settings), figures, physical, warnings, ...images });
  }
  const data = output === 'std' ? std : value;
  const facts = { Version: about.version, Figures: figures, Warnings: warnings.slice(0, 8) };
  if (format !== 'png') return arrayReply(format, data, shape, facts);
  const [low, high] = extent([...(output === 'std' ? [0] : card.range), ...extent(data.filter(Number.isFinite))]);
  const levels = new Uint16Array(data.length).map((_, i) => Math.round((65_535 * (data[i] - low)) / (high - low || 1)));
  const png = encodePng({ data: levels, size, channels }, { 'fieldcast.range': JSON.stringify([low, high]) });
  return binaryReply(png, 'image/png', { ...facts, Range: [low, high] });
}

export async function jacobian(
  model: OpenModel,
  request: JacobianRequest,
  about: About,
  signal: AbortSignal,
): Promise<Reply> {
  const { card } = model.field;
  const { format, region, size = card.grid } = request;
  const row = settingsRow(card, request.params);
  if (row.length === 0) throw new InputError(`The model "${about.model}" has no settings, so it has no Jacobian.`);
  const tangents = row.map((_, i) => row.map((__, j) => +(i === j)));
  const atRow = (some: Float32Array): Float32Array => some.map((_, i) => row[i % row.length]);
  const [data] = await evaluateInPieces(
    gridPoints(model, size, region),
    tangents,
    card.channels,
    signal,
    async (probe, some) => [await probe.derivatives(atRow(some), some)],
  );
  const shape = shapeOf({ size, channels: card.channels, count: row.length });
  const warnings = settingsWarnings(card, [row]);
  if (format !== 'json')
    return arrayReply(format, data, shape, { Version: about.version, Warnings: warnings.slice(0, 8) });
  return jsonReply({
    ...about,
    shape,
    names: card.params.map(({ name }) => name),
    warnings,
    jacobian: Array.from(data),
  });
}
