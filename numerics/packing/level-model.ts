/** Codes one whole number at a time, and learns as it goes how its size and sign follow from those around it. */
import type { BitCoder } from '../range-coder.ts';

/** What each clue to a size starts by weighing. `levels.ts` says what they are; the last is the constant 1. */
const FIRST_WEIGHTS = [0.12, 0.12, 0.12, 0.04, 0.04, 0.04, 0.035, 0.035, 0.035, 0.01, 0.02, 0.005, 0.06, 0.015, 0.02];
const SIZE_CLUES = FIRST_WEIGHTS.length;
const SIGN_CLUES = 13;
const SIZE_RATE = 0.03;
const SIGN_RATE = 0.006;
const LEAST_WEIGHT = 1 / 4096;
/** Weights are learned apart for each set of axes along which a band is the high half. */
const ORIENTATIONS = 8;

/** Expected sizes from 2^-12 to 4 fall into four classes an octave. Larger ones are halved into four more. */
const SMALL_CLASSES = 56;
const FIRST_CLASS = 4 * (127 - 12);
/** A class has a context for each of the first few steps of a unary count, and one for the bit below that count. */
const UNARY_CONTEXTS = 7;
const PER_CLASS = UNARY_CONTEXTS + 1;
const LONGEST_UNARY = 20;
const SIGN_CONTEXT = (SMALL_CLASSES + 4) * PER_CLASS;
const SIGN_CLASSES = 12;
/** A context's first guess counts as this many bits seen, and it forgets after about the second number. */
const FIRST_COUNT = 6;
const LAST_COUNT = 600;
const EVEN = 0x8000;
const LONGEST_COUNT = 52;

const float = new Float32Array(1);
const floatBits = new Int32Array(float.buffer);

/** A number below `limit`, a power of two, with every bit as likely as not. */
function codeBits(coder: BitCoder, limit: number, given: number): number {
  let value = 0;
  for (let bit = limit / 2; bit >= 1; bit /= 2) if (coder.codeWith(EVEN, given - value >= bit)) value += bit;
  return value;
}

/** A number from 0 up, as an exponential Golomb code. */
export function codeNumber(coder: BitCoder, given: number): number {
  let power = 1;
  for (let i = 0; i < LONGEST_COUNT && coder.codeWith(EVEN, given + 1 >= 2 * power); i++) power *= 2;
  return power - 1 + codeBits(coder, power, given + 1 - power);
}

export class LevelModel {
  /** The caller fills these before each call. */
  readonly sizeClues = new Float64Array(SIZE_CLUES).fill(1);
  readonly signClues = new Float64Array(SIGN_CLUES);
  readonly #coder: BitCoder;
  readonly #sizeWeights = new Float64Array(ORIENTATIONS * SIZE_CLUES).map((_, i) => FIRST_WEIGHTS[i % SIZE_CLUES]);
  readonly #signWeights = new Float64Array(ORIENTATIONS * SIGN_CLUES);
  readonly #chances = new Float64Array(SIGN_CONTEXT + SIGN_CLASSES);
  readonly #counts = new Int32Array(SIGN_CONTEXT + SIGN_CLASSES);

  constructor(coder: BitCoder) {
    this.#coder = coder;
  }

  codeSize(orientation: number, given: number): number {
    const clues = this.sizeClues;
    const weights = this.#sizeWeights;
    const first = orientation * SIZE_CLUES;
    let expected = 0;
    for (let i = 0; i < SIZE_CLUES; i++) expected += weights[first + i] * clues[i];
    const size = this.#codeNear(expected, given);
    // The gradient of a geometric distribution's likelihood, in the logarithms of the weights.
    const push = (SIZE_RATE * Math.min(4, (size - expected) / (1 + expected))) / expected;
    for (let i = 0; i < SIZE_CLUES; i++) {
      const weight = weights[first + i];
      const moved = weight + weight * weight * clues[i] * push;
      weights[first + i] = moved;
      if (moved < LEAST_WEIGHT) weights[first + i] = LEAST_WEIGHT;
    }
    return size;
  }

  /** Gives 1 or -1. */
  codeSign(orientation: number, given: number): number {
    const clues = this.signClues;
    const weights = this.#signWeights;
    const first = orientation * SIGN_CLUES;
    let energy = 1;
    let sum = 0;
    for (let i = 0; i < SIGN_CLUES; i++) {
      energy += clues[i] * clues[i];
      sum += weights[first + i] * clues[i];
    }
    const scale = 1 / Math.sqrt(energy);
    const lean = sum * scale;
    const likely = lean < 0 ? -1 : 1;
    const context = SIGN_CONTEXT + Math.min(SIGN_CLASSES - 1, Math.floor(Math.abs(lean) * 10));
    const sign = this.#codeBit(context, 0.5, given * likely > 0) ? likely : -likely;
    const push = SIGN_RATE * (sign - Math.max(-1, Math.min(1, lean))) * scale;
    for (let i = 0; i < SIGN_CLUES; i++) weights[first + i] += push * clues[i];
    return sign;
  }

  /** A unary count of units, each a power of two near a third of what is expected, and then the rest. */
  #codeNear(expected: number, given: number): number {
    let unit = 1;
    let mean = expected;
    for (let i = 0; i < LONGEST_COUNT && mean >= 4; i++) {
      mean /= 2;
      unit *= 2;
    }
    float[0] = mean;
    const quarterOctave = floatBits[0] >> 21;
    const small = Math.max(0, Math.min(SMALL_CLASSES - 1, quarterOctave - FIRST_CLASS));
    const base = PER_CLASS * (unit > 1 ? SMALL_CLASSES + (quarterOctave & 3) : small);
    const guess = mean / (1 + mean);
    let count = 0;
    while (count < LONGEST_UNARY) {
      if (!this.#codeBit(base + Math.min(count, UNARY_CONTEXTS - 1), guess, given >= (count + 1) * unit)) break;
      count++;
    }
    if (count === LONGEST_UNARY) count += codeNumber(this.#coder, Math.floor(given / unit) - count);
    if (unit === 1) return count;
    const half = unit / 2;
    const coarse = count * unit + (this.#codeBit(base + UNARY_CONTEXTS, 0.5, given - count * unit >= half) ? half : 0);
    return coarse + codeBits(this.#coder, half, given - coarse);
  }

  #codeBit(context: number, guess: number, given: boolean): boolean {
    const count = this.#counts[context];
    const chance = count === 0 ? guess : this.#chances[context];
    const bit = this.#coder.codeWith(1 + ((chance * 0xfffe) | 0), given);
    this.#chances[context] = chance + ((bit ? 1 : 0) - chance) / (count + FIRST_COUNT);
    // Rare ones take longer to count.
    if (count < LAST_COUNT || (count * chance < 20 && count < 0xffff)) this.#counts[context] = count + 1;
    return bit;
  }
}
