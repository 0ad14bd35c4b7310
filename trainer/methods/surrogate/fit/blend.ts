/** Blends the candidates' answers on the validation set. */
import type { ValidationSet } from './validation.ts';

/** Shares are tried in steps of one part in so many. */
const PARTS = 20;
/** A further model must lower the error by this share, about 0.1 dB, to be worth its time in every prediction. */
const WORTHWHILE = 0.025;

export function mix(answers: Float32Array[], shares: number[]): Float32Array {
  const mixed = new Float32Array(answers[0].length);
  for (const [k, answer] of answers.entries()) {
    for (let i = 0; shares[k] > 0 && i < mixed.length; i++) mixed[i] += shares[k] * answer[i];
  }
  return mixed;
}

/** The candidates' shares, which sum to 1. The best one starts alone, and whichever helps most joins while any does. */
export function chooseShares(answers: Float32Array[], validation: Pick<ValidationSet, 'errorOf'>): number[] {
  let best = { shares: answers.map((_, k): number => +(k === 0)), error: Number.POSITIVE_INFINITY };
  for (let round = 0; round < answers.length; round++) {
    const base = best;
    const mixed = mix(answers, base.shares);
    for (const [k, answer] of answers.entries()) {
      for (let parts = round === 0 ? PARTS : 2; parts <= PARTS; parts++) {
        const share = parts / PARTS;
        const error = validation.errorOf(mix([mixed, answer], [1 - share, share]));
        if (!(error < Math.min(best.error, (1 - WORTHWHILE) * base.error))) continue;
        best = { shares: base.shares.map((old, i) => (1 - share) * old + (i === k ? share : 0)), error };
      }
    }
    if (best === base) break;
  }
  return best.shares;
}
