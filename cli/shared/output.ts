/** Results go to standard output; everything else to standard error. */

import type { Command } from 'commander';
import { nameOptions } from '../../formats/errors.ts';

/** Ends the command with a message and an exit code other than 2, which is for bad input. */
export class ExitError extends Error {
  readonly code: number;

  constructor(message: string, code: number) {
    super(message);
    this.code = code;
  }
}

/** For each option of the library, the running command's flag. */
const flags = new Map<string, string>();

export function speakOfFlags({ options }: Command): void {
  for (const option of options.toReversed()) flags.set(option.attributeName(), `--${option.name()}`);
}

/** The library's messages name its options in backticks. */
export function withFlags(text: string): string {
  return nameOptions(text, (option) => flags.get(option) ?? `"${option}"`);
}

/** Names come from users' files, and must not be able to steer the terminal. */
function plain(text: string): string {
  return withFlags(text).replace(/(?!\n)\p{Cc}/gu, '?');
}

export function say(line: string): void {
  process.stderr.write(`${plain(line)}\n`);
}

export function warn(warnings: string[]): void {
  for (const warning of warnings) say(`Warning: ${warning}`);
}

export function printJson(value: object): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

/** Prints `value` as one JSON object if `--json` was given, and otherwise the lines. */
export function printResult({ json }: { json?: boolean }, value: object, lines: string[]): void {
  if (json) printJson(value);
  else process.stdout.write(`${plain(lines.join('\n'))}\n`);
}

/** Rows of cells as indented lines with aligned columns. */
export function columns(rows: string[][]): string[] {
  const widths = (rows[0] ?? []).map((_, i) => rows.reduce((width, row) => Math.max(width, row[i].length), 0));
  return rows.map((row) => `  ${row.map((cell, i) => cell.padEnd(widths[i])).join('  ')}`.trimEnd());
}
