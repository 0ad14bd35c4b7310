/** What the page and its worker say to each other. */

import type { Image } from '../../formats/image.ts';
import type { Region } from '../../numerics/image/grid.ts';
import type { BeamFigures } from '../../runtime/beam/figures.ts';
import type { BurstOptions } from '../../runtime/burst/frames.ts';
import type { Noise } from '../../runtime/burst/noise.ts';
import type { ModelCard } from '../../runtime/model/card.ts';
import type { Settings } from '../../runtime/model/settings.ts';
import type { HardLimits } from '../../runtime/search/box.ts';
import type { GoalOptions, Target } from '../../runtime/search/goal.ts';
import type { Inversion } from '../../runtime/search/invert.ts';
import type { Comparison } from '../comparison.ts';
import type { Scale } from '../scale.ts';
import type { Texture, TextureRequest } from '../volume/texture.ts';

export type Device = 'webgpu' | 'wasm';

export interface BackendStatus {
  device: Device;
  /** Why this one is in use, as a sentence. */
  reason: string;
}

export interface BackendWish {
  /** From `?backend=`. */
  forced?: Device;
  /** Set once a WebGPU device has been lost. */
  isGpuLost?: boolean;
}

export interface ModelBytes {
  bytes: Uint8Array;
  name: string;
}

/** A model that the worker has open, at some settings. */
export interface Subject {
  model: number;
  /** [P], in the order of the card. */
  params: number[];
}

export interface Grid {
  size: number[];
  region: Region;
}

/** Each is [N, C]. */
export interface Values {
  value: Float32Array;
  std?: Float32Array;
}

/** Consecutive samples, from the flat index `first`, of a grid of `size`: the preview's, or the one asked for. */
export interface Piece extends Values {
  size: number[];
  first: number;
}

export interface Picture {
  image: Image;
  /** Its values are mere shades, and have been mapped to the model's range. */
  isDrawing: boolean;
  /** How many images its file holds. */
  count: number;
  /** Its size in the file, which is more than `image.size` if it had to be binned. */
  storedSize: number[];
}

export interface SourceComparison extends Comparison {
  /** Of the file that was compared. */
  name: string;
  /** On the model's grid, as `error` is. */
  truth: Float32Array;
}

export interface SearchProgress {
  params: Settings;
  relativeResidual: number;
  evaluations: number;
}

interface Job<Input, Result, Progress = never> {
  input: Input;
  result: Result;
  progress: Progress;
}

export interface RestoreInput extends BurstOptions {
  /** The first is the view kept. */
  files: File[];
  /** Default: the shipped one that suits the frames. */
  model?: ModelBytes;
  /** Default: measured. */
  noise?: Noise;
}

/** The frames as they are shown, in sRGB. */
export interface Preview {
  frames: { name: string; picture: ImageBitmap }[];
  /** The result's pixels along one side of a picture's. */
  scale: number;
  notes: string[];
}

export interface RestoreResult {
  picture: ImageBitmap;
  /** A PNG in the frames' own encoding, and one in 8-bit sRGB. */
  asStored: Blob;
  asShown: Blob;
  noise?: Noise;
  notes: string[];
  modelName: string;
  status: BackendStatus;
}

export interface Jobs {
  card: Job<ModelBytes, ModelCard>;
  /** A model `like` another, the next volume of a series, takes its backend without being checked again. */
  open: Job<
    ModelBytes & { model: number; like?: number },
    { card: ModelCard; hasStd: boolean; hasCorrections: boolean }
  >;
  close: Job<{ model: number }, void>;
  render: Job<Subject & Grid & { preview: boolean }, void, Piece>;
  points: Job<Subject & { coords: Float32Array }, Values>;
  figures: Job<Subject, BeamFigures>;
  texture: Job<TextureRequest, Texture>;
  picture: Job<{ file: File; index: number; card: ModelCard }, Picture>;
  source: Job<Subject & { files: File[] }, SourceComparison>;
  restore: {
    input: RestoreInput;
    result: RestoreResult;
    /** The frames once they are read, and then the share done. */
    progress: Preview | number;
  };
  search: Job<Subject & { target: Target; options: GoalOptions & HardLimits }, Inversion, SearchProgress>;
  /** With a `scale` it makes a PNG, and otherwise an .npy. Progress is the share done. */
  save: Job<Subject & Grid & { std: boolean; scale?: Scale }, Blob, number>;
}

export type JobName = keyof Jobs;

export interface JobContext<Name extends JobName> {
  signal: AbortSignal;
  emit(progress: Jobs[Name]['progress']): void;
}

export type Request =
  | { type: 'start'; wish: BackendWish }
  | { type: 'call'; id: number; job: JobName; input: unknown }
  | { type: 'cancel'; id: number };

export type Reply =
  | { type: 'progress' | 'result'; id: number; value: unknown }
  | { type: 'error'; id: number; message: string }
  | { type: 'backend'; status: BackendStatus }
  | { type: 'lost' };
