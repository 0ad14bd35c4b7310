/** The white balance with which RAW is shown, since packed frames come without their camera's settings. */
import type { FloatArray } from '../../formats/array.ts';
import { type Camera, greyWorldCamera } from './camera.ts';

export const namedBalances = ['auto', 'grey', 'daylight', 'none'] as const;
/** A name, or the gains of red and blue with green at 1. */
export type WhiteBalance = (typeof namedBalances)[number] | { red: number; blue: number };

export interface DisplayOptions {
  /** Writes 8-bit sRGB to look at, instead of the frames' own encoding. */
  display?: boolean;
  /** For displaying RAW. Default `auto`: the mean colour becomes grey, unless no light could explain it. */
  whiteBalance?: WhiteBalance;
}

/** The middle of the range that training draws from. */
const DAYLIGHT = { red: 2.15, blue: 1.7 };
/** Sensors are most sensitive to green, so a gain below this comes from the scene's colour and not from the light's. */
const LEAST_GAIN = 0.8;

/** @param image [3, H, W], in the sensor's linear colours */
export function balancedCamera(image: FloatArray, balance: WhiteBalance = 'auto'): Camera {
  const grey = greyWorldCamera(image);
  const isPlausible = Math.min(grey.redGain, grey.blueGain) >= LEAST_GAIN;
  if (balance === 'grey' || (balance === 'auto' && isPlausible)) return grey;
  if (balance === 'none') return { ...grey, redGain: 1, blueGain: 1 };
  const { red, blue } = typeof balance === 'string' ? DAYLIGHT : balance;
  return { ...grey, redGain: red, blueGain: blue };
}

/** What a user should know of the balance that a result was written with. */
export function balanceNotes(image: FloatArray, isRaw: boolean, { display, whiteBalance }: DisplayOptions): string[] {
  if (!(isRaw && display))
    return whiteBalance ? ['The white balance is only for displaying RAW, so it is not used.'] : [];
  if (whiteBalance && whiteBalance !== 'auto') return [];
  const { redGain, blueGain } = balancedCamera(image);
  const gains = `red x ${redGain.toFixed(2)} and blue x ${blueGain.toFixed(2)}`;
  return [`Guessed a white balance of ${gains}. If the colours are wrong, give the camera's own.`];
}
