/** What the page and its worker say to each other about a burst. */
import type { BurstOptions } from '../../runtime/burst/frames.ts';
import type { Noise } from '../../runtime/burst/noise.ts';
import type { BackendStatus, ModelBytes } from '../worker/protocol.ts';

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
  modelName: string;
  status: BackendStatus;
}

export interface RestoreJob {
  input: RestoreInput;
  result: RestoreResult;
  /** The frames once they are read, and then the share done. */
  progress: Preview | number;
}
