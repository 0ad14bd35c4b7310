import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { addSpellings, FieldcastCommand } from '../../cli/shared/command.ts';
import { byName, parseNames, parseNumber, parseSize } from '../../cli/shared/flags.ts';
import { Run } from '../../trainer/core/run.ts';
import { fieldcast } from '../support/cli.ts';
import { root, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

function parse(...words) {
  const command = new FieldcastCommand()
    .argument('[files...]')
    .option('--set <NAME=VALUE...>', '', byName(parseNumber))
    .option('--ignore <columns...>')
    .option('--learning-rate <rate>', '', parseNumber)
    .option('--size <size>', '', parseSize)
    .option('--names <names>', '', parseNames)
    .configureOutput({ outputError() {} })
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

it('takes the spaces that PowerShell makes of commas, but not a number with a space in it', () => {
  expect(parse('--size', '640 480', '--names', 'hsv lab')).toMatchObject({ size: [640, 480], names: ['hsv', 'lab'] });
  expect(() => parse('--lr', '1 000')).toThrow('"1 000" is not a number');
  expect(() => parse('--size', '6,4 48')).toThrow('WIDTHxHEIGHT');
});

it('expands wildcards as a shell would, in paths alone', () => {
  const at = (name) => join(folder, name);
  mkdirSync(at('run (1)'));
  for (const name of ['f10.png', 'f2.png', '.f3.png', 'f4xpng']) writeFileSync(at(`run (1)/${name}`), '');
  expect(parse(at('run (?)/*.png'), '--names', at('*'), at('*.tif'))).toEqual({
    files: [at('run (1)/f2.png'), at('run (1)/f10.png'), at('*.tif')],
    names: [at('*')],
  });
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
