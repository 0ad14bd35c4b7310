/** Fits one tile: the scene, and with it each frame's motion, colours and uncertainty. */

import type { Image } from '../../../../formats/image.ts';
import { compose, invert, type Pose } from '../../../../numerics/image/align/pose.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { Run } from '../../../core/run.ts';
import { type Colour, plainColour, recolour } from '../data/consensus.ts';
import type { Screening } from '../data/screening.ts';
import { ENOUGH_CLEAR, framePose, type Tile } from '../data/tile.ts';
import { scaled } from '../data/values.ts';
import { Camera } from '../model/camera.ts';
import { GridScene } from '../model/grid-scene.ts';
import { Likelihood } from '../model/likelihood.ts';
import { NetworkScene } from '../model/network-scene.ts';
import type { Estimate, Scene, Stage } from '../model/scene.ts';
import type { Blur, Settings } from '../options.ts';
import { shiftAndAdd } from './shift-and-add.ts';

/** The most steps of each stage before the last. */
const EARLY_STEPS = 150;

/** What the held-out frames decide. */
export interface Choice {
  /** The grid's smoothness, or the network's Fourier scale. */
  setting: number;
  /** The variance of a trusted pixel. */
  floor: number;
  /** The grid's weight on `bending`. */
  damping?: number;
  /** No fit did better than shift-and-add, so that is the result. */
  isAdded?: boolean;
}

export interface Solution {
  /** The tile's area, in the units of the frames' files. */
  image: Image;
  /** From each kept frame to the result. */
  poses: Pose[];
}

export interface Observer {
  /** How many times it looks during the last stage. */
  looks: number;
  see(solution: Solution): Promise<void>;
}

export interface Fitted extends Estimate {
  image: Image;
  colours: Colour[];
  /** The trained weights with their motion, and the stage that they belong to. Shift-and-add has none. */
  raw?: { weights: Arrays; stage: Stage };
}

export interface StageOptions extends Choice {
  name: string;
  /** Of the budget that is left. */
  share: number;
  from?: Estimate;
  heldOut?: number[];
  /** The base frame is held still. */
  isLast?: boolean;
  maxSteps?: number;
  observer?: Observer;
}

export class TileFit {
  readonly tile: Tile;
  readonly scene: Scene;
  readonly #run: Run;
  readonly #screening: Screening;
  readonly settings: Settings;

  constructor(run: Run, screening: Screening, tile: Tile, settings: Settings) {
    this.tile = tile;
    this.scene = settings.model === 'grid' ? new GridScene(tile, settings) : new NetworkScene(tile, settings, run.seed);
    this.#run = run;
    this.#screening = screening;
    this.settings = settings;
  }

  withOptics(blur: Blur, sharpening: number): TileFit {
    return new TileFit(this.#run, this.#screening, this.tile, { ...this.settings, blur, sharpening });
  }

  async stage(options: StageOptions): Promise<Fitted> {
    const { name, share, setting, floor, heldOut = [], isLast, observer, maxSteps } = options;
    const { tile, scene, settings } = this;
    const { size, channels } = tile.frames[0];
    const likelihood = new Likelihood(settings, floor);
    const random = new Random(this.#run.seed, 'frames');
    const from = options.from ?? {
      weights: { ...scene.init(likelihood), ...likelihood.init(channels, random) },
      poses: tile.poses,
    };
    const camera = new Camera({
      settings,
      size,
      channels,
      poses: from.poses,
      still: isLast && settings.baseFrame ? 0 : undefined,
      shares: tile.clear.map((clear, k) => (heldOut.includes(k) ? 0 : clear)),
      pace: scene.pace,
    });
    const used = [...tile.frames.keys()].filter((k) => !heldOut.includes(k));
    const stage = { camera, likelihood, used, setting, damping: options.damping, from };
    const read = async (weights: Arrays): Promise<Fitted> => ({
      weights: Object.fromEntries(Object.entries(weights).filter(([key]) => !/^(motion|aligner|affine)/.test(key))),
      ...(await camera.read(weights)),
      image: await scene.render(weights, setting),
      raw: { weights, stage },
    });
    const { weights } = await this.#run.fit(name, share, {
      ...scene.problem(stage),
      weights: { ...camera.init(random), ...from.weights },
      ...(maxSteps && { maxSteps }),
      ...(observer && {
        validations: observer.looks,
        // Not a score, so that an observer who knows the truth has no say in which weights are kept.
        validate: async (present) => observer.see(this.solution(await read(present))).then(() => Number.NaN),
      }),
    });
    return read(weights);
  }

  /**
   * One still frame among many pulls the rest into place very slowly. So all frames move freely at first, and this
   * then moves them together until the base is back where it began.
   */
  anchored(estimate: Estimate): Estimate {
    if (!this.settings.baseFrame || this.tile.clear[0] < ENOUGH_CLEAR) return estimate;
    const back = compose(this.tile.poses[0], invert(estimate.poses[0]));
    return { ...estimate, poses: estimate.poses.map((pose) => compose(back, pose)) };
  }

  /** The colours to apply to the scene, in turn, for the units of the frames' files. */
  units({ colours }: Fitted): Colour[] {
    const { kept, clearest } = this.#screening;
    return [...(this.tile.clear[clearest] < ENOUGH_CLEAR ? [] : [colours[clearest]]), kept[clearest].colour];
  }

  solution(fitted: Fitted): Solution {
    const { tile } = this;
    const { scale } = this.settings;
    const inset = tile.margin * scale;
    const size = scaled(tile.area.size, scale);
    return {
      image: this.units(fitted).reduce(recolour, crop(fitted.image, inset, inset, size)),
      poses: fitted.poses.map((pose, k) => framePose(tile, k, pose)),
    };
  }

  /** Fits all frames, with what is left of the budget. */
  async finish({ setting, floor, damping, isAdded }: Choice, start?: Estimate, observer?: Observer): Promise<Fitted> {
    if (isAdded) {
      const { poses, median } = this.tile;
      const colours = poses.map(() => plainColour(median.channels));
      return { weights: {}, poses, colours, image: shiftAndAdd(this.tile, this.settings.scale) };
    }
    const choice = { setting, floor, damping };
    let from = start;
    if (this.settings.model === 'grid') {
      for (const [name, share] of Object.entries({ align: 0.25, sharpen: 0.33 })) {
        from = this.anchored(await this.stage({ ...choice, name, share, from, maxSteps: EARLY_STEPS }));
      }
    }
    // Scoring and drawing the result take time too.
    const share = 'seconds' in this.#run.budget ? 0.85 : 1;
    return this.stage({ ...choice, name: 'final', share, from, isLast: true, observer });
  }
}
