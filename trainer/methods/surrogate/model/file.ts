/** A whole surrogate: its members, how they are combined, and its form as a model file. */
import * as tf from '@tensorflow/tfjs';
import { exportField } from '../../../../exporter/field.ts';
import { named } from '../../../../exporter/recorder.ts';
import type { Tensors } from '../../../../exporter/trace.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';
import { readModelFile, readWeights } from '../../../../runtime/model/file.ts';
import { total } from '../../../core/layers.ts';
import { underPrefix, withPrefix } from '../../../core/weights.ts';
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
}

/** How the card's recipe describes a surrogate; with the file's weights, it is enough to rebuild it. */
interface Layout extends Pick<Surrogate, 'scaling' | 'calibration'> {
  parts: { share: number; members: Omit<Member, 'weights'>[] }[];
}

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

export function describeVariant({ parts }: Surrogate): string {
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

export function exportSurrogate(surrogate: Surrogate, card: Omit<ModelCard, 'format' | 'kind'>): Uint8Array {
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
    weights: weightsOf(surrogate),
    forward(weights, coords, params) {
      const settings = named('standardise', () => tf.mul(tf.sub(params, scaling.centres), scaling.factors));
      const { mean, each } = intensities(surrogate, weights, coords, settings);
      const value = named('units', () => tf.add(tf.mul(mean, scaling.span), scaling.low));
      if (!calibration) return { value };
      return named('uncertainty', () => {
        const spread = tf.mul(total(each.map((one) => tf.square(tf.sub(one, mean)))), calibration[0] / each.length);
        const variance = tf.add(spread, tf.add(tf.mul(tf.relu(mean), calibration[1]), calibration[2]));
        return { value, std: tf.mul(tf.sqrt(variance), scaling.span) };
      });
    },
  });
}

export function importSurrogate(bytes: Uint8Array, name: string): { surrogate: Surrogate; card: ModelCard } {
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
  return { surrogate: withWeights(layout, readWeights(file)), card };
}
