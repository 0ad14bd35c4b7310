/** Two ways to get frames for `superres`: from one image, and from a FORCE datacube. */

import { type Command, Option } from 'commander';
import { InputError } from '../../../formats/errors.ts';
import type { ForceOptions } from '../../../trainer/methods/superres/data/force.ts';
import type { SyntheticOptions } from '../../../trainer/methods/superres/data/synthetic.ts';
import { addSpellings } from '../../shared/command.ts';
import { example, integerFrom, jsonFlag, parseNumber, parseSize } from '../../shared/flags.ts';
import { printResult, say } from '../../shared/output.ts';
import { listOf, parseBlur } from './flags.ts';

export function addSynth(program: Command): void {
  const command = program
    .command('superres-synth')
    .description('make shifted, shrunken frames from one image, to test superres on')
    .argument('[image]', 'grey or RGB')
    .addOption(new Option('--input-image <image>').hideHelp())
    .option('-o, --output <folder>', 'the root of the data set (default: data)')
    .option('--sample-id <name>', "the scene's folder (default: the image's name)")
    .option('--scale <factor>', '(default: 4)', parseNumber)
    .option('--num-samples <count>', 'frames (default: 16)', parseNumber)
    .option('--lr-shift <pixels>', "the largest shift, in the frames' pixels (default: 1.0)", parseNumber)
    .option('--aug <level>', 'colour changes and noise: none, light, medium or heavy (default: none)')
    .option('--noise <deviation>', 'on every frame, on 0 to 1 (default: that of --aug)', parseNumber)
    .option('--blur <sensor>', "box, triangle, point, or a Gaussian's width (default: triangle)", parseBlur)
    .option('--size <WxH>', 'of the true image; one number is for both sides (default: 256)', parseSize)
    .option('--centre', 'take it from the middle, not 100 pixels right of and below that')
    .option('--seed <number>', '(default: 0)', integerFrom(0))
    .addOption(jsonFlag());
  addSpellings(command, { df: 'scale', center: 'centre', 'output-dir': 'output' });
  command
    .addHelpText(
      'after',
      example('superres-synth photo.png --aug light', 'superres --sample-id photo --aug light -o sharp/'),
    )
    .action(async (given: string | undefined, flags: SyntheticOptions & { inputImage?: string; json?: boolean }) => {
      const image = given ?? flags.inputImage;
      if (!image) throw new InputError('Give the image to make frames of.');
      if (given && flags.inputImage) throw new InputError(`Give the image once: ${given} or ${flags.inputImage}.`);
      const { writeSyntheticBurst } = await import('../../../trainer/methods/superres/data/synthetic.ts');
      const output = await writeSyntheticBurst(image, { ...flags, reporter: { message: say } });
      printResult(flags, { output }, [`Wrote ${output}.`]);
    });
}

export function addForce(program: Command): void {
  const command = program
    .command('superres-force')
    .description('extract frames for superres from one tile of a FORCE datacube')
    .argument('[datacube]', 'the folder that holds the tiles')
    .addOption(new Option('--datacube <folder>').hideHelp())
    .option('--tile <name>', 'such as X0134_Y0097')
    .option('-o, --output <folder>', '(default: force_extract)')
    .option('--product <name>', 'BOA or TOA (default: BOA)')
    .option('--date-from <date>', 'YYYYMMDD, inclusive')
    .option('--date-to <date>', 'YYYYMMDD, inclusive')
    .option('--sensors <names...>', 'such as SEN2A SEN2B', listOf(String))
    .option('--max-files <count>', 'only the earliest', parseNumber)
    .option('--band-indices <indices...>', 'from 0 (default: 2 1 0, true colour; all for tif)', listOf(parseNumber))
    .option('--prefix <text>', "before each file's name")
    .option('--format <name>', 'png (default), or tif, which keeps the 16 bits and the georeferencing')
    .addOption(jsonFlag());
  addSpellings(command, { 'output-dir': 'output' });
  command
    .addHelpText(
      'after',
      example('superres-force cube/ --tile X0134_Y0097 --date-from 20240601 --format tif -o frames/'),
    )
    .action(async (given: string | undefined, flags: ForceOptions & { datacube?: string; json?: boolean }) => {
      const datacube = given ?? flags.datacube;
      if (!datacube) throw new InputError('Give the datacube: the folder that holds tiles such as X0134_Y0097.');
      const { extractForce } = await import('../../../trainer/methods/superres/data/force.ts');
      const files = await extractForce(datacube, flags);
      printResult(flags, { files }, [`Wrote ${files.length - 1} frames and ${files.at(-1)}.`]);
    });
}
