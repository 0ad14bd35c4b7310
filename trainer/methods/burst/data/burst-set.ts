/** What the readers of the published burst sets have in common. */
import type { FloatArray } from '../../../../formats/array.ts';
import type { Camera } from '../../../../runtime/burst/camera.ts';
import type { Noise } from '../../../../runtime/burst/noise.ts';

/** A burst and what it should be restored to, in linear values from 0 to 1. The first frame is the reference. */
export interface Example {
  /** [F, C, H, W]. Packed RAW has the four channels R, G, G, B. */
  frames: FloatArray;
  /** [C, H, W] for denoising, and [3, 8H, 8W] for packed RAW. */
  truth: FloatArray;
  noise?: Noise;
  /** What white was multiplied by, in a denoising burst. */
  whiteLevel?: number;
  /** What turns RAW colours into a picture. It serves display only, never a score. */
  camera?: Camera;
}

/** Bursts that are read one at a time. */
export interface BurstSet {
  /** Each burst's name, which is also that of its saved prediction. */
  names: string[];
  read(index: number): Promise<Example>;
  /** An archive's arrays stay on disk, so it must be closed. */
  close?(): void;
}
