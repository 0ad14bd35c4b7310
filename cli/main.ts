#!/usr/bin/env node
/** The entry point: runs the command, and turns its failure into a message and an exit code. */

import { CommanderError } from 'commander';
import { InputError } from '../formats/errors.ts';
import { guardProcess } from '../formats/node/overwrite.ts';
import { createProgram } from './program.ts';
import { ExitError, printJson, say, withFlags } from './shared/output.ts';

function fail(message: string, code: number): void {
  say(`fieldcast: ${message}`);
  if (process.argv.includes('--json')) printJson({ error: withFlags(message) });
  process.exitCode = code;
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

guardProcess();
try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof InputError) fail(error.wording, 2);
  else if (error instanceof ExitError) fail(error.message, error.code);
  else if (!(error instanceof CommanderError)) throw error;
  else if (error.code === 'commander.help' || error.exitCode === 0) process.exitCode = error.exitCode && 2;
  else fail(`${error.message.replace(/^error: /, '').replace('\n', ' ')} See --help.`, 2);
}
