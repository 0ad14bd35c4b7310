/** Settings files in YAML or JSON. They are data only: no tag or expression in them is ever run. */

import { type Document, isScalar, Lexer, LineCounter, Parser, parseDocument, visit } from 'yaml';
import type { z } from 'zod';
import { InputError, messageOf } from './errors.ts';
import { checkLimit, limits } from './limits.ts';
import { shown } from './options.ts';
import { decodeText } from './text.ts';

export interface Config<Values = Record<string, unknown>> {
  values: Values;
  /** Repeated and unknown keys, for the user to see. */
  warnings: string[];
}

/** The parser recurses, so depth is measured first, on its own stack. */
function checkNesting(text: string, name: string): void {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    checkLimit(name, parser.stack.length - 2, 'nesting', 'levels of nesting', 'Flatten it.');
  }
}

/** Aliases can make a short file endless or huge once it is walked. */
function checkExpansion(root: unknown, name: string): void {
  let count = 0;
  const walk = (value: unknown, depth: number): void => {
    checkLimit(name, depth, 'nesting', 'levels of nesting', 'Remove the alias that contains itself.');
    checkLimit(name, ++count, 'configValues', 'or more values', 'Use fewer aliases.');
    if (typeof value === 'object' && value !== null) for (const part of Object.values(value)) walk(part, depth + 1);
  };
  walk(root, 0);
}

/** Python's parsers let the last of two equal keys win, and files that rely on it exist. */
function repeatedKeys(document: Document, lines: LineCounter, name: string): string[] {
  const warnings: string[] = [];
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        if (!isScalar(key)) throw new InputError(`${name} has a list or a block in place of a key: use plain names.`);
        if (seen.has(key.value)) {
          const { line } = lines.linePos(key.range?.[0] ?? 0);
          warnings.push(`${name}, line ${line} sets "${key.value}" again. The last value is used.`);
        }
        seen.add(key.value);
      }
    },
  });
  return warnings;
}

/** A file of `key: value` pairs, in any encoding that `decodeText` reads. `1e-4` is a number. */
export async function decodeConfig(bytes: Uint8Array, name: string): Promise<Config> {
  checkLimit(name, bytes.length, 'configBytes', 'bytes', 'Give a file of settings here.');
  const text = (await decodeText(bytes, name))
    .replace(/\r\n?/g, '\n')
    // Text pasted from a web page has no-break spaces, which YAML would take for part of a key or a value.
    .replace(/^[ \u00a0]+|(?<=[:,-])\u00a0/gm, (spaces) => ' '.repeat(spaces.length));
  checkNesting(text, name);
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, uniqueKeys: false, prettyErrors: false });
  const [error] = document.errors;
  if (error) {
    const reason = error.code === 'MULTIPLE_DOCS' ? 'a second document starts there' : error.message;
    const { line } = lineCounter.linePos(error.pos[0]);
    throw new InputError(`${name} is not valid YAML or JSON at line ${line}: ${reason}. Mend that line.`);
  }
  const warnings = repeatedKeys(document, lineCounter, name);
  let values: unknown;
  try {
    values = document.toJS();
  } catch (cause) {
    throw new InputError(`${name} has an alias that cannot be used (${messageOf(cause)}). Write the value out.`);
  }
  if (values === null) throw new InputError(`${name} is empty: give one "key: value" on each line.`);
  if (typeof values !== 'object' || Array.isArray(values)) {
    throw new InputError(`${name} holds ${shown(values)}, not settings: give one "key: value" on each line.`);
  }
  checkExpansion(values, name);
  return { values: values as Record<string, unknown>, warnings };
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + +(a[i] !== b[j])));
    above = row;
  }
  return above[b.length];
}

/** The known word that takes the fewest edits to reach, whatever its letter case. */
export function nearest(word: string, known: readonly string[]): string {
  const distances = known.map((other) => editDistance(word.slice(0, 80).toLowerCase(), other.toLowerCase()));
  return known[distances.indexOf(Math.min(...distances))];
}

function unknownKeyWarnings(values: object, known: readonly string[], name: string): string[] {
  return Object.keys(values)
    .filter((key) => !known.includes(key))
    .map((key) => `${name}: the key ${shown(key)} is unknown and ignored. The nearest is "${nearest(key, known)}".`);
}

/** Quoted numbers as numbers, and the yes, no, on and off of YAML 1.1, which Python reads, as booleans. */
function loosened(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') {
    if (/^(true|yes|on|false|no|off)$/i.test(value)) return /^(true|yes|on)$/i.test(value);
    return /^[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(value) ? Number(value.replaceAll('_', '')) : value;
  }
  if (typeof value !== 'object' || value === null || depth > limits.nesting) return value;
  if (Array.isArray(value)) return value.map((part) => loosened(part, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, loosened(part, depth + 1)]));
}

export type Checked<Rules extends Record<string, z.ZodType>> = { [Key in keyof Rules]?: z.output<Rules[Key]> };

/**
 * Checks each value against its rule, whose description completes "give ...". A key left blank counts as absent, and
 * an unknown one draws a warning. Where a rule wants a number or a boolean, `"0.5"` or `yes` will do.
 *
 * @example
 * checkConfig(await readConfig(path), { lr: z.number().positive().describe('a number above 0') }, path);
 */
export function checkConfig<Rules extends Record<string, z.ZodType>>(
  { values, warnings }: Config,
  rules: Rules,
  name: string,
): Config<Checked<Rules>> {
  const checked: Record<string, unknown> = {};
  for (const [key, rule] of Object.entries(rules)) {
    if (values[key] === undefined || values[key] === null) continue;
    const strict = rule.safeParse(values[key]);
    const { success, data, error } = strict.success ? strict : rule.safeParse(loosened(values[key]));
    if (!success) {
      const remedy = rule.description ? `give ${rule.description}` : error.issues[0].message;
      throw new InputError(`${name}: ${key} is ${shown(values[key])}: ${remedy}.`);
    }
    checked[key] = data;
  }
  return {
    values: checked as Checked<Rules>,
    warnings: [...warnings, ...unknownKeyWarnings(values, Object.keys(rules), name)],
  };
}
