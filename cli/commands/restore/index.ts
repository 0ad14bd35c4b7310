import { type Command, InvalidArgumentError } from 'commander';
import type { Noise } from '../../../runtime/burst/noise.ts';
import type { RestoreFilesOptions } from '../../../runtime/node/restore-files.ts';
import { axesFlag, deviceFlag, example, jsonFlag, parseNumber, parseNumbers } from '../../shared/flags.ts';
import { printResult, say } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';

function parseNoise(text: string): Noise {
  const [read, shot, ...more] = parseNumbers(text);
  if (shot !== undefined && more.length === 0) return { read, shot };
  throw new InvalidArgumentError('Give READ,SHOT, each from 0 to 1, such as 0.02,0.005.');
}

/** The library checks a name. */
function parseBalance(text: string): string | Record<'red' | 'blue', number> {
  if (!/\d/.test(text)) return text;
  const [red, blue, ...more] = parseNumbers(text);
  if (blue !== undefined && more.length === 0) return { red, blue };
  throw new InvalidArgumentError('Give the gains RED,BLUE, such as 2.1,1.6, or a name.');
}

async function run(paths: string[], flags: RestoreFilesOptions & { json?: boolean }): Promise<void> {
  const { restoreFiles } = await import('../../../runtime/node/restore-files.ts');
  const { wasmNotice } = await import('../../../runtime/node/native.ts');
  const { image, ...result } = await watched((watch) => restoreFiles(paths, { ...flags, ...watch }));
  const { noise, notes, model, device } = result;
  for (const note of notes) say(note);
  say(device === 'wasm' ? wasmNotice() : `Ran ${model} on onnxruntime, ${device}.`);
  const size = [image.shape[2], image.shape[1]];
  const measured =
    noise && !flags.noise ? [`Measured --noise ${noise.read.toPrecision(2)},${noise.shot.toPrecision(2)}.`] : [];
  printResult(flags, { output: flags.output, size, ...result }, [
    ...measured,
    `Wrote ${flags.output}, ${size.join(' x ')}.`,
  ]);
}

export function addRestore(program: Command): void {
  program
    .command('restore')
    .description('merge a burst into one clean image, or packed RAW into one four times as sharp')
    .argument(
      '<frames...>',
      'a folder of frames, one file or video of them, or a file for each; the first is the view kept',
    )
    .requiredOption('-o, --output <file>', "a .png, .tif or .npy, in the frames' own encoding")
    .option('--model <file>', 'a burst network (default: the shipped one that suits the frames)')
    .option('--noise <read,shot>', 'variance = READ^2 + SHOT * value, on linear 0..1 (default: measured)', parseNoise)
    .option('--frames <count>', 'use only the first so many', parseNumber)
    .option(
      '--encoding <kind>',
      'srgb, linear, raw, raw-opencv or mosaic (default: srgb for 8 bits, else linear or raw)',
    )
    .addOption(axesFlag())
    .option('--white <value>', 'the stored value of white', parseNumber)
    .option('--black <value>', 'the stored value of black (default: 0)', parseNumber)
    .option('--display', 'write 8-bit sRGB to look at, whatever the frames are')
    .option(
      '--white-balance <red,blue>',
      'for displaying RAW: two gains, or auto (default), grey, daylight or none',
      parseBalance,
    )
    .option('--flow <file>', 'align with this optical-flow .onnx')
    .option('--tile <pixels>', 'the side of a tile; smaller takes less memory', parseNumber)
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .addHelpText('after', example('restore burst -o clean.png', 'restore raw-frames -o large.png --display'))
    .action(run);
}
