/** Parsers for flags' values, and the flags that several commands share. */

import { InvalidArgumentError, Option } from 'commander';
import { devices } from '../../runtime/node/devices.ts';

export function parseNumber(text: string): number {
  const value = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(text) ? Number(text) : Number.NaN;
  if (!Number.isFinite(value)) throw new InvalidArgumentError(`"${text}" is not a number such as 2.5 or -1e-3.`);
  return value;
}

export function parseNumbers(text: string): number[] {
  return text.split(',').map(parseNumber);
}

export function parsePositive(text: string): number {
  const value = parseNumber(text);
  if (value <= 0) throw new InvalidArgumentError('Give a number above zero.');
  return value;
}

export function integerFrom(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = parseNumber(text);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

/** Samples per axis, x first. One number is for every axis. */
export function parseSize(text: string): number[] {
  if (/^[1-9]\d*([x,][1-9]\d*){0,2}$/i.test(text)) return text.split(/[x,]/i).map(Number);
  throw new InvalidArgumentError('Give WIDTHxHEIGHT, such as 640x480, or one number for a square.');
}

/** Names parted by commas, or by the spaces that PowerShell makes of them. */
export function parseNames(text: string): string[] {
  return text.trim().split(/\s*,\s*|\s+/);
}

export function parseBounds(text: string): [number, number] {
  const ends = text.trim().split(/\s*[,:\s]\s*/);
  if (ends.length !== 2) throw new InvalidArgumentError('Give LOW,HIGH, such as -1,1.');
  return [parseNumber(ends[0]), parseNumber(ends[1])];
}

/** Collects the values of a flag that repeats. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Collects NAME=VALUE from a flag that repeats. The name may itself hold "=" or ":". */
export function byName<T>(
  parseValue: (text: string) => T,
): (text: string, earlier?: Record<string, T>) => Record<string, T> {
  return (text, earlier = {}) => {
    const at = text.lastIndexOf('=');
    if (at < 1) throw new InvalidArgumentError('Give NAME=VALUE.');
    const name = text.slice(0, at).trim();
    if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`"${name}" is given twice.`);
    return { ...earlier, [name]: parseValue(text.slice(at + 1)) };
  };
}

export function jsonFlag(): Option {
  return new Option('--json', 'print one JSON object on standard output');
}

export function axesFlag(): Option {
  return new Option('--axes <letters>', "an array's axes, such as ncyx: n images, t time, z slices, y, x, c channels");
}

export function deviceFlag(): Option {
  return new Option('--device <device>', 'where the model runs').choices(devices).default('auto');
}

export function example(...commands: string[]): string {
  const lines = commands.map((command) => `\n  fieldcast ${command}`);
  return `\nExample${commands.length > 1 ? 's' : ''}:${lines.join('')}`;
}
