import { join } from 'node:path';
import { expect, it } from 'vitest';
import { addSpellings, FieldcastCommand } from '../../cli/shared/command.ts';
import { byName, parseNumber } from '../../cli/shared/flags.ts';
import { Run } from '../../trainer/core/run.ts';
import { fieldcast } from '../support/cli.ts';
import { root } from '../support/needs.ts';

function parse(...words) {
  const command = new FieldcastCommand()
    .argument('[files...]')
    .option('--set <NAME=VALUE...>', '', byName(parseNumber))
    .option('--ignore <columns...>')
    .option('--learning-rate <rate>', '', parseNumber)
    .exitOverride();
  addSpellings(command, { lr: 'learning-rate' });
  command.parse(words, { from: 'user' });
  return { files: command.args, ...command.opts() };
}

it("a list of settings ends before a file's name", () => {
  expect(parse('--set', 'V1=2', 'V2=-1', 'beam.onnx')).toEqual({ files: ['beam.onnx'], set: { V1: 2, V2: -1 } });
  const file = join(root, 'package.json');
  expect(parse('--ignore', 'shot', 'time', file)).toEqual({ files: [file], ignore: ['shot', 'time'] });
});

it.each(['--lr', '--learning_rate'])('%s stands for --learning-rate', (flag) => {
  expect(parse(flag, '0.5')).toEqual({ files: [], learningRate: 0.5 });
});

it('the library names its option, and the command line its flag', async () => {
  await expect(Run.with({ learningRate: -1 }, {}, async () => {})).rejects.toThrow(
    '"learningRate" is -1: give a number above 0.',
  );
  const { stderr } = fieldcast('train', 'surrogate', 'a.npy', 'a.csv', '-o', 'a.onnx', '--ensemble', '99');
  expect(stderr).toContain('--ensemble is 99: give a whole number from 1 to 32.');
});
