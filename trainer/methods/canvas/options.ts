import { z } from 'zod';
import type { AxesOption } from '../../../formats/frames.ts';
import { animationExtension } from '../../../formats/node/animation.ts';
import { between, oneOf, whole } from '../../../formats/options.ts';
import type { Watch } from '../../../runtime/progress.ts';
import { type RunOptions, runSchema } from '../../core/options.ts';
import type { OutputOptions } from '../../core/outputs.ts';
import { type LossWeights, lossSchema } from './fit/losses.ts';
import { type DesignOptions, designOptionsSchema } from './model/design.ts';
import type { CanvasOptions } from './model/generate.ts';
import { colormaps, listOf } from './model/view.ts';
import type { Canvas } from './output/canvas.ts';
import { isMoving, type Motion, type ScheduleName, scheduleSchema } from './output/motion.ts';

/** The options of `trainCanvas`. */
export interface FitOptions extends RunOptions, OutputOptions, DesignOptions, AxesOption {
  /** A YAML file of Neural Canvas. The other options win over it. */
  config?: string;
  /** Default `{ l2: 1 }`. */
  loss?: LossWeights;
  weightDecay?: number;
  /** Train the latent beside the weights. */
  trainLatent?: boolean;
  /** Cosine warm restarts, as in the original, in place of one cosine. */
  restarts?: boolean;
  /** Called `count` times at even intervals. The best of those canvases is then the result. */
  snapshots?: { count: number; take(canvas: Canvas, epoch: number): Promise<unknown> };
}

export const fitSchema = runSchema.safeExtend({
  ...designOptionsSchema.shape,
  loss: lossSchema.optional(),
  learningRate: between(1e-12, 10).optional(),
  weightDecay: between(0, 1e6).optional(),
});

/** The options of `drawCanvases`. */
export interface DrawOptions extends Omit<CanvasOptions, 'size' | 'colormap'>, Motion, Watch {
  /** A file, or a folder that gets the original's layout. */
  output?: string;
  /** A YAML file of Neural Canvas. The other options win over it. */
  config?: string;
  /** An axis that is left out keeps the length that it had. */
  size?: number | (number | undefined)[];
  /** A picture, a model, or a folder of them. */
  from?: string;
  count?: number;
  sheet?: boolean;
  keepDull?: boolean;
  /** In a folder, one more PNG for each. A file takes one. */
  colormap?: string | string[];
  /** For every motion that has no schedule of its own. */
  schedule?: ScheduleName;
  /** In a folder, an MP4 beside the frames. */
  video?: boolean;
}

export const drawSchema = z
  .looseObject({
    output: z.string('Say where to write: give `output` a file such as art.png, or a folder such as out/.').min(1),
    count: whole(1, 100_000).optional(),
    colormap: listOf(oneOf(colormaps)).default([]),
    schedule: scheduleSchema.optional(),
  })
  .refine(
    ({ from, count = 1, randomSettings }) => !from || (count === 1 && !randomSettings),
    'Redrawing takes neither `count` nor `randomSettings`, which are for new canvases: drop them.',
  )
  .refine(
    ({ frames, video, output, ...motion }) =>
      frames === undefined || video || isMoving(motion as Motion) || animationExtension.test(output),
    'You gave `frames`, but nothing moves: give a zoom or a pan to end at, or a walk.',
  );
