/** Checks settings, whether they come from flags, the library, a YAML file or a stored recipe. */
import { z } from 'zod';
import { InputError } from '../../../formats/errors.ts';

/** A name in any spelling: `WS` is `ws`, and `Leaky_ReLU` is `leakyrelu`. */
export function oneOf<const T extends string>(names: readonly T[]): z.ZodType<T> {
  const plain = (name: unknown): unknown =>
    typeof name === 'string' ? name.toLowerCase().replace(/[-_ ]/g, '') : name;
  return z.preprocess(plain, z.enum(names, `use one of ${names.join(', ')}`));
}

/** Without its undefined entries, which would otherwise replace defaults when spread. */
export function defined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}

/** @param describe words for the setting that is wrong, given its key */
export function checked<T>(
  schema: z.ZodType<T>,
  settings: unknown,
  describe = (key: string): string => `The setting "${key}"`,
): T {
  const { data, error } = schema.safeParse(settings, { reportInput: true });
  if (!error) return data;
  const [{ path, input, message }] = error.issues;
  const shown = typeof input === 'number' ? String(input) : (JSON.stringify(input)?.slice(0, 80) ?? 'missing');
  throw new InputError(`${describe(String(path.findLast((key) => typeof key === 'string')))} is ${shown}: ${message}.`);
}
