/** Rules for numbers in settings. Each one's description completes "give ...", and is its error message too. */
import { z } from 'zod';

function described(description: string, rule: (remedy: string) => z.ZodNumber): z.ZodNumber {
  return rule(`give ${description}`).describe(description);
}

export function between(min: number, max: number): z.ZodNumber {
  return described(`a number from ${min} to ${max}`, (remedy) => z.number(remedy).min(min, remedy).max(max, remedy));
}

export function whole(min: number, max: number): z.ZodNumber {
  return described(`a whole number from ${min} to ${max}`, (remedy) =>
    z.number(remedy).int(remedy).min(min, remedy).max(max, remedy),
  );
}

export const positive = described('a number above 0', (remedy) => z.number(remedy).positive(remedy));
