/** The requests and answers of /v1. They validate what arrives, and the OpenAPI document is made from them. */

import { z } from 'zod';
import { figureNames } from '../../runtime/beam/figures.ts';
import { encodings } from '../../runtime/burst/frames.ts';
import { namedBalances } from '../../runtime/burst/white-balance.ts';
import { limitTexts, searchMethods } from '../../runtime/search/options.ts';
import { verdicts } from '../../runtime/search/verdict.ts';

const settings = z.record(z.string(), z.number());
const size = z.array(z.int().min(1)).min(1).max(3);
const timeout = z.number().positive().optional().describe("Seconds, if less than the service's own deadline.");

const view = {
  size: size.optional().describe("Samples per axis, x first. Default: the model's grid."),
  region: z
    .array(z.tuple([z.number(), z.number()]))
    .max(3)
    .optional()
    .describe('[low, high] for each axis, where the data spans -1 to 1. With low = high and a size of 1, a slice.'),
  outOfRange: z
    .enum(['warn', 'refuse'])
    .optional()
    .describe('With `refuse`, a setting outside its trained range is a 422. A service that refuses always does.'),
  timeout,
};

export const predictRequest = z.strictObject({
  params: z
    .union([settings, z.array(settings).min(1)])
    .default({})
    .describe('Settings by name; omitted ones take their defaults. A list is a batch.'),
  format: z
    .enum(['json', 'npy', 'raw', 'png', 'figures'])
    .default('json')
    .describe('`raw` is little-endian float32, `png` is 16-bit, and `figures` is JSON without the image.'),
  output: z.enum(['value', 'std']).default('value').describe('What a binary format holds. JSON has both.'),
  ...view,
});

export const jacobianRequest = z.strictObject({
  params: settings.default({}).describe('Where to take the derivatives.'),
  format: z.enum(['json', 'npy', 'raw']).default('json'),
  ...view,
});

const image = z.union([
  z.strictObject({ data: z.array(z.number().nullable()), size }),
  z.strictObject({ file: z.string().describe('Base64.') }),
]);

const ranges = z.record(z.string(), z.tuple([z.number(), z.number()]));
const limits = {
  fixed: settings.optional().describe('Settings that must not change.'),
  bounds: ranges.optional().describe('[low, high], tighter than the trained range.'),
  constraints: limitTexts.optional().describe('Hard linear limits between settings, such as `|V1-V2|<=3`.'),
};

export const planRequest = z.strictObject({
  ranges: ranges.optional().describe('[low, high] for each setting of a first scan. Not with a model.'),
  count: z.int().min(1).describe('How many settings.'),
  ...limits,
  seed: z.int().min(0).optional(),
  timeout,
});

export const invertRequest = z.strictObject({
  target: image
    .optional()
    .describe(
      '`data` (x fastest; null is ignored) with its `size` [width, height], ' +
        'or a .npy, PNG, TIFF or JPEG `file` in base64.',
    ),
  figures: z
    .partialRecord(z.enum(figureNames), z.number())
    .optional()
    .describe('Beam figures to aim at, in place of `target`.'),
  method: z.enum(searchMethods).optional(),
  minimise: z.enum(figureNames).optional().describe('A beam figure to make as small as the limits allow.'),
  keep: limitTexts.optional().describe('Limits on beam figures, such as `total>=4e5`.'),
  ...limits,
  maxStep: settings.optional().describe('The most that each of these settings may move from `at`.'),
  near: settings.optional().describe('Prefer solutions near these settings.'),
  nearWeight: z.number().min(0).optional().describe('How strongly. Default 0.05.'),
  mask: image.optional().describe('A weight for each pixel; 0 ignores it.'),
  freeGain: z.boolean().optional().describe('Match the shape at any brightness. Default: only for an 8-bit drawing.'),
  freeBackground: z
    .boolean()
    .optional()
    .describe('Match it on any constant level. Default: only for an 8-bit drawing.'),
  measured: image.optional().describe('Closes the loop: what the instrument showed at the settings `at`.'),
  at: settings.optional().describe('Where the instrument is now.'),
  start: settings.optional().describe('Where the first search starts.'),
  starts: z.int().min(1).optional().describe('Local searches to run. Default: as many as needed, up to 32.'),
  maxEvaluations: z.int().min(1).optional(),
  seed: z.int().min(0).optional(),
  wait: z.boolean().default(true).describe('If false, the answer is a 202 with a job.'),
  timeout,
});

const level = z.number().min(0).max(1);

const gain = z.number().min(0.01).max(100);

export const restoreRequest = z.strictObject({
  frames: z
    .array(z.strictObject({ file: z.string().describe('Base64.'), name: z.string().max(255).optional() }))
    .min(1)
    .describe('PNG, TIFF, JPEG, WebP or .npy files, each of one frame or of several. The first is the view kept.'),
  noise: z
    .strictObject({ read: level, shot: level })
    .optional()
    .describe('Variance = read^2 + shot * value, on linear values from 0 to 1. Default: measured.'),
  encoding: z
    .enum(encodings)
    .optional()
    .describe('Default: `srgb` for 8 bits; otherwise `linear`, or RAW for four planes.'),
  white: z.number().positive().optional().describe('The stored value of white.'),
  black: z.number().optional().describe('The stored value of black. Default 0.'),
  format: z.enum(['png', 'tiff', 'npy']).default('png').describe("It holds the frames' own encoding."),
  display: z.boolean().optional().describe('Answer in 8-bit sRGB, to look at, whatever the frames are.'),
  whiteBalance: z
    .union([z.enum(namedBalances), z.strictObject({ red: gain, blue: gain })])
    .optional()
    .describe('For displaying RAW: a name, or the gains of red and blue. Default `auto`.'),
  timeout,
});

export type RestoreRequest = z.infer<typeof restoreRequest>;
export type PredictRequest = z.infer<typeof predictRequest>;
export type JacobianRequest = z.infer<typeof jacobianRequest>;
export type PlanRequest = z.infer<typeof planRequest>;
export type InvertRequest = z.infer<typeof invertRequest>;
export type UploadedImage = z.infer<typeof image>;

const about = { model: z.string(), version: z.string().describe("A digest of the model's file.") };
const shape = z.array(z.int());
const warnings = z.array(z.string());
const figures = z.record(z.enum(figureNames), z.number());
const length = z.number();
const physical = z.strictObject({ centroidX: length, centroidY: length, rmsX: length, rmsY: length, unit: z.string() });
const intervals = ranges.describe('[low, high] for each setting, at 95 %.');
const solution = { params: settings, residual: z.number(), relativeResidual: z.number() };

const model = z.strictObject({
  name: z.string(),
  version: about.version,
  outputs: z.array(z.string()),
  card: z.looseObject({}).describe('The model card.'),
});

const inversion = z.strictObject({
  ...about,
  ...solution,
  intervals,
  verdict: z.enum(verdicts).describe('`uncertain` means that the model cannot tell.'),
  reachable: z.boolean().describe('True only if the verdict is `reached`.'),
  onBeam: z
    .record(z.string(), z.number())
    .optional()
    .describe('For an image: the relative `residual` on the beam, and its `tolerance`.'),
  figures: z
    .partialRecord(z.enum(figureNames), z.number())
    .optional()
    .describe('At the answer, if the goal names any.'),
  method: z.string(),
  stop: z.string(),
  evaluations: z.int(),
  gain: z.number(),
  background: z.number(),
  activeBounds: z.record(z.string(), z.enum(['min', 'max'])),
  alternatives: z
    .array(z.strictObject({ ...solution, intervals }))
    .describe('Other settings that match about as well.'),
  undetermined: z
    .array(z.strictObject({ change: settings, description: z.string() }))
    .describe('Directions that the target leaves open.'),
  warnings,
});

export const answers = {
  model,
  models: z.strictObject({ models: z.array(model) }),
  prediction: z.strictObject({
    ...about,
    shape: shape.describe('Slowest axis first: [batch,] [depth,] height, width [, channels].'),
    params: z.union([settings, z.array(settings)]).describe('Every setting that was used.'),
    figures: z
      .union([figures, z.array(figures)])
      .optional()
      .describe("Of a whole 2D image, in the model's pixels. A list for a batch."),
    physical: z
      .union([physical, z.array(physical)])
      .optional()
      .describe('The same lengths in physical units, if the model has a pixel size.'),
    value: z.array(z.number()).optional().describe('Flat, x fastest.'),
    std: z.array(z.number()).optional().describe('If the model has an uncertainty.'),
    warnings,
  }),
  jacobian: z.strictObject({
    ...about,
    shape: shape.describe('[settings, ...the shape of an image]'),
    names: z.array(z.string()).describe('The settings, in the order of the first axis.'),
    jacobian: z.array(z.number()).describe('Flat. Exact derivatives, per unit of each setting.'),
    warnings,
  }),
  inversion,
  plan: z.strictObject({ settings: z.array(settings).describe('In an order that keeps the moves short.') }),
  job: z.strictObject({
    id: z.string(),
    state: z.enum(['queued', 'running', 'done', 'failed', 'cancelled']),
    progress: z.strictObject({ ...solution, evaluations: z.int() }).optional(),
    result: inversion.optional().describe('A cancelled search that had started gives its best so far.'),
    error: z.string().optional(),
  }),
  error: z.strictObject({ error: z.string() }),
};
