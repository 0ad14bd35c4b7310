/** A whole surrogate: its members, how they are combined, and its form as a model file. */

import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../../../exporter/field.ts';
import { named } from '../../../../exporter/recorder.ts';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { encodeFigureFits, type FigureFits } from '../../../../runtime/beam/beam.ts';
import { PATTERN, readSensor, type Sensor } from '../../../../runtime/beam/sensor.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';
import { keys, readModelFile, readWeights } from '../../../../runtime/model/file.ts';
import { sampleGrid, total } from '../../../core/layers.ts';
import { underPrefix, withPrefix } from '../../../core/weights.ts';
import type { CameraFindings } from '../data/camera.ts';
import type { Scaling } from '../data/scaling.ts';
import type { Calibration } from '../fit/uncertainty.ts';
import { variants } from './variants/index.ts';
import type { Member } from './variants/variant.ts';

/** One variant's part in the blend. It has one member for each model of the ensemble. */
export interface Part {
  share: number;
  members: Member[];
}

export interface Surrogate {
  parts: Part[];
  scaling: Scaling;
  /** Present if there is a `std` output. */
  calibration?: Calibration;
  /** Present after fine-tuning: see fine-tune.ts. */
  drift?: Arrays;
  /** What the camera adds to the light: see `cameraWeights`. */
  camera?: Arrays;
  figures?: FigureFits;
}

/** How the card's recipe describes a surrogate; with the file's weights, it is enough to rebuild it. */
interface Layout extends Pick<Surrogate, 'scaling' | 'calibration'> {
  parts: { share: number; members: Omit<Member, 'weights'>[] }[];
}

/** What `exportSurrogate` does not fill in itself. */
export type SurrogateCard = Omit<ModelCard, 'format' | 'kind'>;

/** The names of the weights that fine-tuning adds begin with this. */
export const DRIFT = 'drift_';

function prefixOf({ variant }: Pick<Member, 'variant'>, index: number): string {
  return `${variant}${index}_`;
}

export function weightsOf({ parts, drift = {} }: Surrogate): Arrays {
  const all = parts.flatMap(({ members }) =>
    members.map((member, k) => withPrefix(prefixOf(member, k), member.weights)),
  );
  return Object.assign(withPrefix(DRIFT, drift), ...all);
}

export function withWeights({ parts, scaling, calibration }: Layout, weights: Arrays): Surrogate {
  const drift = underPrefix(DRIFT, weights);
  return {
    parts: parts.map(({ share, members }) => ({
      share,
      members: members.map((member, k) => ({ ...member, weights: underPrefix(prefixOf(member, k), weights) })),
    })),
    scaling,
    calibration,
    drift: Object.keys(drift).length > 0 ? drift : undefined,
  };
}

function describeVariant({ parts }: Surrogate): string {
  return parts.map(({ members }) => members[0].variant).join('+');
}

/** coords [N, 2] and standardised settings [B, P] to the ensemble's mean intensity [B, N, C], and each model's. */
export function intensities(
  { parts, drift }: Surrogate,
  weights: Tensors,
  coords: tf.Tensor,
  settings: tf.Tensor,
): { mean: tf.Tensor; each: tf.Tensor[] } {
  const { shift, slopes, offsets, gain, level } = underPrefix(DRIFT, weights);
  const place = drift ? tf.add(coords, shift) : coords;
  const control = drift ? tf.add(tf.mul(settings, tf.add(slopes, 1)), offsets) : settings;
  const each = parts[0].members.map((_, k) => {
    const terms = parts.map(({ share, members }) => {
      const { variant, config } = members[k];
      const own = underPrefix(prefixOf(members[k], k), weights);
      return named(`${variant}${k}`, () => tf.mul(variants[variant].forward(own, config, place, control), share));
    });
    return drift ? tf.add(tf.mul(total(terms), tf.add(gain, 1)), level) : total(terms);
  });
  return { mean: tf.mul(total(each), 1 / each.length), each };
}

/** [h w C] each: the dark frame's pattern and, for pixels that are stuck, a factor of 0 and what they read. */
export function cameraWeights({ pattern, stuck }: CameraFindings): Arrays {
  const vector = (data: Float32Array): FloatArray => ({ data, shape: [data.length] });
  return {
    ...(pattern && { [PATTERN]: vector(pattern) }),
    ...(stuck && {
      camera_alive: vector(stuck.map((value) => +Number.isNaN(value))),
      camera_stuck: vector(stuck.map((value) => value || 0)),
    }),
  };
}

/** Light [B, N, C] in the camera's units, to what the camera reads. */
function throughCamera(weights: Tensors, card: SurrogateCard, coords: tf.Tensor, light: tf.Tensor): tf.Tensor {
  const { channels, grid } = card;
  const at = (frame: tf.Tensor): tf.Tensor => sampleGrid(tf.reshape(frame, [-1, channels]), grid, coords); // [N, C]
  const saturation = card.camera?.saturation;
  const lit = weights[PATTERN] ? tf.add(light, at(weights[PATTERN])) : light;
  const clipped = saturation === undefined ? lit : tf.sub(lit, tf.relu(tf.sub(lit, saturation)));
  return weights.camera_stuck ? tf.add(tf.mul(clipped, at(weights.camera_alive)), at(weights.camera_stuck)) : clipped;
}

export function exportSurrogate(surrogate: Surrogate, card: SurrogateCard): Uint8Array {
  const { parts, scaling, calibration } = surrogate;
  const layout: Layout = {
    parts: parts.map(({ share, members }) => ({
      share,
      members: members.map(({ variant, config }) => ({ variant, config })),
    })),
    scaling,
    calibration,
  };
  return exportField({
    card: { kind: 'surrogate', ...card, recipe: { variant: describeVariant(surrogate), ...card.recipe, layout } },
    weights: { ...weightsOf(surrogate), ...surrogate.camera },
    metadata: surrogate.figures && { [keys.figures]: encodeFigureFits(surrogate.figures) },
    forward(weights, coords, params) {
      const settings = named('standardise', () => tf.mul(tf.sub(params, scaling.centres), scaling.factors));
      const { mean, each } = intensities(surrogate, weights, coords, settings);
      const light = named('units', () => tf.add(tf.mul(mean, scaling.span), scaling.low));
      const value = named('sensor', () => throughCamera(weights, card, coords, light));
      if (!calibration) return { value };
      return named('uncertainty', () => {
        const [spread, signal, floor, square = 0, dark = 0] = calibration;
        const disagreement = tf.mul(total(each.map((one) => tf.square(tf.sub(one, mean)))), spread / each.length);
        const beam = tf.relu(tf.sub(mean, dark));
        const variance = tf.add(disagreement, tf.add(tf.mul(beam, tf.add(tf.mul(beam, square), signal)), floor));
        return { value, std: tf.mul(tf.sqrt(variance), scaling.span) };
      });
    },
  });
}

export function importSurrogate(
  bytes: Uint8Array,
  name: string,
): { surrogate: Surrogate; card: ModelCard; sensor?: Sensor } {
  const file = readModelFile(bytes, name);
  const { card } = file;
  const layout = card.recipe.layout as Layout | undefined;
  if (card.kind !== 'surrogate' || !layout)
    throw new InputError(`${name} is a ${card.kind} model: give one made by "train surrogate".`);
  const unknown = layout.parts
    .flatMap(({ members }) => members)
    .find(({ variant }) => !Object.hasOwn(variants, variant));
  if (unknown)
    throw new InputError(`${name} uses the variant "${unknown.variant}", which this fieldcast lacks: upgrade it.`);
  const weights = readWeights(file);
  const camera = withPrefix('camera_', underPrefix('camera_', weights));
  return {
    surrogate: { ...withWeights(layout, weights), camera },
    card,
    sensor: card.camera && readSensor(card, () => weights),
  };
}
