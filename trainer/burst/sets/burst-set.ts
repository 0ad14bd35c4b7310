/** What the readers of the published burst sets have in common. */
import type { FloatArray } from '../../../runtime/backend.ts';

/** What turns a camera's linear values into a picture. It serves display only, never a score. */
export interface Development {
  /** Red, green and blue are multiplied by these, and then by `cameraToRgb`. */
  gains: number[];
  /** 3 x 3, by rows. */
  cameraToRgb: number[];
  gamma: boolean;
  smoothstep: boolean;
}

/** A burst and what it should be restored to, in linear values from 0 to 1. The first frame is the reference. */
export interface Example {
  /** [F, C, H, W]. Packed RAW has the four channels R, G, G, B. */
  frames: FloatArray;
  /** [C, H, W] for denoising, and [3, 8H, 8W] for packed RAW. */
  truth: FloatArray;
  /** Variance = read^2 + shot * value. */
  noise?: { read: number; shot: number };
  /** What white was multiplied by, in a denoising burst. */
  whiteLevel?: number;
  development?: Development;
}

/** Bursts that are read one at a time. */
export interface BurstSet {
  /** Each burst's name, which is also that of its saved prediction. */
  names: string[];
  read(index: number): Promise<Example>;
}
