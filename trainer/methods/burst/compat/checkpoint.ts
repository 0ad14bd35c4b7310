/** A checkpoint of the original DeepRep: its weights under `net`, and its arguments under `constructor`. */
import type { FloatArray } from '../../../../formats/array.ts';
import { shown } from '../../../../formats/options.ts';
import { isRecord, type Pickled, type PickledRecord } from '../../../../formats/pickle.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf } from '../../../core/layers.ts';
import { StateDict } from '../../../core/state-dict.ts';
import type { Stack } from '../model/convolutions.ts';
import { burstCard, exportBurstModel } from '../model/file.ts';
import { type DeepRepDesign, SOLVER_STEPS } from '../model/network.ts';
import { presets } from '../model/presets.ts';
import { listWeights } from '../model/start.ts';

const HEAD = 'optimizer.weight_predictor';
const MOST_STEPS = 64;
/** Arguments that leave no trace in the weights, and the only value that our network has for each. */
const FIXED: Record<string, Pickled> = {
  gauss_blur_sd: 1,
  dec_upsample_factor: 4,
  feature_degradation_upsample_factor: 2,
  use_noise_estimate: true,
};
/** Those that are read, that show in the weights' shapes, or that only matter to training and to the flow. */
const UNDERSTOOD = /_dim|_res|align|^init_|^(num_iter|color_input|use_feature_regularization|wp_ref_offset_noise)$/;

export function isDeepRep({ net }: PickledRecord): boolean {
  return isRecord(net) && 'lr_encoder.init_layer.0.weight' in net;
}

/** Before a pixel shuffle, PyTorch keeps a channel's copies together, and we keep a copy's channels together. */
function regrouped({ data, shape }: FloatArray, copies: number): FloatArray {
  const outputs = shape[3];
  const channels = outputs / copies;
  return arrayOf(shape, (i) => {
    const output = i % outputs;
    return data[i - output + (output % channels) * copies + Math.floor(output / channels)];
  });
}

/** The weights under our names, and the sizes that their shapes give. */
function readNetwork(state: StateDict): { weights: Arrays; design: DeepRepDesign } {
  const weights: Arrays = {};
  /** Gives the layer's width. */
  function layer(ours: string, theirs: string, copies = 1): number {
    const filter = state.take(`${theirs}.0.weight`, [2, 3, 1, 0]);
    weights[`${ours}_weight`] = regrouped(filter, copies);
    if (state.has(`${theirs}.0.bias`)) weights[`${ours}_bias`] = state.take(`${theirs}.0.bias`);
    return Math.ceil(filter.shape[3] / copies);
  }
  function blocks(ours: string, theirs: string, first = 0): number {
    const count = state.count((i) => `${theirs}.${first + i}.conv1.0.weight`);
    for (let i = 0; i < count; i++) {
      layer(`${ours}_block${i}_a`, `${theirs}.${first + i}.conv1`);
      layer(`${ours}_block${i}_b`, `${theirs}.${first + i}.conv2`);
    }
    return count;
  }
  const stack = (ours: string, theirs: string, rest: string): Stack => ({
    width: layer(`${ours}_in`, `${theirs}.init_layer`),
    blocks: blocks(ours, `${theirs}.${rest}`),
  });
  const sequence = (ours: string, theirs: string): Stack => ({
    width: layer(`${ours}_in`, `${HEAD}.${theirs}.0`),
    blocks: blocks(ours, `${HEAD}.${theirs}`, 1),
  });

  const isRaw = state.has('hr_decoder.upsample_layer.conv_layer.0.weight');
  const colours = layer('decoder_out', 'hr_decoder.predictor');
  const design: DeepRepDesign = {
    channels: isRaw ? 4 : colours,
    encoder: stack('encoder', 'lr_encoder', 'res_layers'),
    features: layer('encoder_out', 'lr_encoder.out_layer'),
    latent: isRaw
      ? layer('start', 'hr_initializer.upsample_layer.conv_layer', 4)
      : layer('start', 'hr_initializer.layers.0'),
    projection: layer('projection', `${HEAD}.feat_project_layer`),
    flowFeatures: sequence('offset', 'offset_feat_extractor'),
    weightHead: sequence('weights', 'weight_predictor'),
    decoder: stack('decoder', 'hr_decoder', isRaw ? 'pre_res_layers' : 'res_layers'),
    asOriginal: true,
  };
  layer('weights_out', `${HEAD}.weight_predictor.${design.weightHead.blocks + 1}`);
  layer('formation', 'optimizer.degradation_operator.ds.0');
  if (isRaw) {
    const width = layer('upsampler_in', 'hr_decoder.upsample_layer.conv_layer', 16);
    design.upsampler = { width, blocks: blocks('upsampler', 'hr_decoder.post_res_layers') };
  } else design.noiseFeatures = sequence('noise', 'noise_feat_extractor');
  if (colours !== 1 && colours !== 3) throw state.unlike(`it gives ${colours} channels`);
  return { weights, design };
}

export function convertDeepRep(file: string, saved: PickledRecord): Uint8Array {
  const state = new StateDict(file, saved.net);
  const built = saved.constructor as unknown as Pickled | undefined;
  if (!isRecord(built) || !isRecord(built.kwds)) throw state.unlike('it lacks the constructor that built it');
  const { kwds } = built;
  const { num_iter: solverSteps = SOLVER_STEPS, use_feature_regularization: hasPrior = false } = kwds;
  if (!Number.isInteger(solverSteps) || Number(solverSteps) < 1 || Number(solverSteps) > MOST_STEPS) {
    throw state.unlike(`num_iter is ${shown(solverSteps)}, not 1 to ${MOST_STEPS}`);
  }
  for (const [key, value] of Object.entries(FIXED)) {
    if (key in kwds && kwds[key] !== value) throw state.unlike(`${key} is ${shown(kwds[key])}, not ${value}`);
  }
  const { weights, design: sizes } = readNetwork(state);
  const design = { ...sizes, solverSteps: Number(solverSteps), hasPrior: Boolean(hasPrior) };
  // The original keeps this weight whether it uses it or not.
  const prior = state.take('optimizer.feat_reg_w');
  if (hasPrior) weights.prior = prior;
  state.checkFits(weights, listWeights(design));

  const warnings = ["Its flow network is left out, so frames are aligned by fieldcast's own method."];
  const unknown = Object.keys(kwds).filter((key) => !Object.hasOwn(FIXED, key) && !UNDERSTOOD.test(key));
  if (unknown.length > 0) {
    const listed = unknown.map((key) => `${key} = ${shown(kwds[key])}`).join(', ');
    warnings.push(`It was built with ${listed}, which fieldcast does not know: compare an output with the original's.`);
  }
  const { upsampler, channels } = design;
  const preset = upsampler ? 'sr_synthetic_default' : `denoise_${channels === 1 ? 'grayscale' : 'color'}_pwcnet`;
  const card = burstCard(design, presets[preset].crop, { imported: true, preset, design });
  return exportBurstModel(design, weights, { ...card, quality: { warnings } });
}
