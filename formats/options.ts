/** The one checker of options, whether they come from flags, a program, a YAML file or a stored recipe. */
import { z } from 'zod';
import { InputError } from './errors.ts';

/** A rule's description completes "give ...", and is its error message too. */
function described(description: string, rule: (remedy: string) => z.ZodNumber): z.ZodNumber {
  return rule(`give ${description}`).describe(description);
}

export function between(min: number, max: number): z.ZodNumber {
  return described(`a number from ${min} to ${max}`, (remedy) => z.number(remedy).min(min, remedy).max(max, remedy));
}

export function whole(min: number, max = Number.MAX_SAFE_INTEGER): z.ZodNumber {
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  return described(`a whole number ${range}`, (remedy) =>
    z.number(remedy).int(remedy).min(min, remedy).max(max, remedy),
  );
}

export const positive = described('a number above 0', (remedy) => z.number(remedy).positive(remedy));

export const notNegative = described('a number of 0 or more', (remedy) => z.number(remedy).min(0, remedy));

/** A name in any spelling: `WS` is `ws`, and `Leaky_ReLU` is `leakyrelu`. */
export function oneOf<const T extends string>(names: readonly T[]): z.ZodType<T> {
  const plain = (name: unknown): unknown =>
    typeof name === 'string' ? name.toLowerCase().replace(/[-_ ]/g, '') : name;
  const known = (given: unknown): unknown => names.find((name) => plain(name) === plain(given)) ?? given;
  return z.preprocess(known, z.enum(names, `use one of ${names.join(', ')}`));
}

/** One of `names`, spelt exactly. `what` is the word for them, such as "preset". */
export function choice<const T extends string>(what: string, names: readonly T[]): z.ZodType<T> {
  return z.enum(names, { error: ({ input }) => `The ${what} ${shown(input)} is unknown: use ${names.join(', ')}.` });
}

/** Without its undefined entries, which would otherwise replace defaults when spread. */
export function defined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}

/** As messages name an option, so that the command line can put its flag there. */
function inBackticks(key: string): string {
  return `\`${key}\``;
}

/** A value, short enough for a message. */
export function shown(value: unknown): string {
  if (typeof value === 'number') return String(value);
  try {
    const text = JSON.stringify(value) ?? 'missing';
    return text.length > 60 ? `${text.slice(0, 60)}...` : text;
  } catch {
    return 'a list that contains itself';
  }
}

/**
 * What `schema` makes of `options`, or an error that names the first wrong one, its value and the remedy. A rule
 * whose message begins with a capital letter has written the whole sentence itself.
 *
 * @param describe words for an option, given its key
 */
export function checkOptions<T>(schema: z.ZodType<T>, options: unknown, describe = inBackticks): T {
  const { data, error } = schema.safeParse(options, { reportInput: true });
  if (!error) return data;
  const [{ path, input, message }] = error.issues;
  const key = path.findLast((part) => typeof part === 'string');
  const isSentence = key === undefined || (/^[A-Z]/.test(message) && message.endsWith('.'));
  throw new InputError(isSentence ? message : `${describe(key)} is ${shown(input)}: ${message}.`);
}

/** For a schema's `check`: at most one option of each group may be given. */
export function exclusive(...groups: string[][]): z.core.CheckFn<Record<string, unknown>> {
  return ({ value, issues }) => {
    for (const keys of groups) {
      const given = keys.filter((key) => value[key] !== undefined).map(inBackticks);
      const message = `${given.join(' and ')} settle the same thing: give one of them.`;
      if (given.length > 1) issues.push({ code: 'custom', input: value, message });
    }
  };
}

/** Options that are valid, but that the rest of a run may leave without effect. `reason` completes "since ...". */
export type IdleCase = [isIdle: boolean, keys: string[], reason: string];

/** A line for each case that holds, and of whose options any was given. */
export function describeIdle(given: object, cases: IdleCase[], describe = inBackticks): string[] {
  return cases.flatMap(([isIdle, keys, reason]) => {
    const idle = keys.filter((key) => isIdle && Reflect.get(given, key) !== undefined);
    return idle.length > 0 ? [`Without effect, since ${reason}: ${idle.map(describe).join(', ')}.`] : [];
  });
}
