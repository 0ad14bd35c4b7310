import { type Command, Option } from 'commander';
import { addSpellings } from '../../shared/command.ts';
import { axesFlag, example, parseNumber } from '../../shared/flags.ts';
import { addTrainingFlags } from '../../shared/training.ts';
import { listOf, parseBlur } from './flags.ts';
import { addForce, addSynth } from './tools.ts';

const spellings = {
  model: 'variant',
  df: 'scale',
  iters: 'steps',
  'input-folder': 'input',
  'output-folder': 'output',
  'root-satburst-synth': 'input',
  'root-burst-synth': 'input',
  'root-worldstrat': 'input',
  'root-worldstrat-test': 'input',
  'area-name': 'sample-id',
  'use-gnll': 'loss=gnll',
  'visualize-variance': 'loss=gnll',
  'use-separate-ud': 'separate-decoder',
  'use-color-shift': 'color-shift',
  'no-direct-param-T': 'no-direct-alignment',
};

export function addSuperres(program: Command): void {
  const command = program
    .command('superres')
    .description('make one sharp image from several shifted frames of a scene')
    .argument('[frames...]', 'a folder of frames, one file that holds them, or the files; with --dataset, its root')
    .option('-o, --output <path>', 'a folder for the image, the model and the plots; or one .png, .tif or .onnx file')
    .option('--scale <factor>', 'such as 2, 4 or 8 (default: 4)', parseNumber)
    .option('--num-samples <count>', 'use only the first frames', parseNumber)
    .addOption(axesFlag())
    .option('--blur <sensor>', "box, triangle, point, or a Gaussian's width in pixels (default: estimated)", parseBlur)
    .option('--sharpening <amount>', "of the camera's unsharp mask (default: estimated, or 0 with --blur)", parseNumber)
    .option('--loss <name>', 'gnll discounts clouds and changes, mse does not (default: gnll if the frames disagree)')
    .option('--smoothness <weight>', 'of the grid (default: chosen on held-out frames)', parseNumber)
    .option('--bands <indices>', 'the one or three that pictures show, from 0, such as 3,2,1', listOf(parseNumber))
    .option('--tile-size <pixels>', "of the frames' pixels (default: about 512 / scale)", parseNumber);
  addTrainingFlags(command, '60, and 30 for each further tile', '0.002')
    .optionsGroup('Scoring:')
    .option('--reference <image>', 'the true scene')
    .option('--shifts <table>', "the true shifts, as columns dx and dy in the frames' pixels")
    .option('--lpips <file>', 'an .onnx file that computes LPIPS')
    .option('--snapshots <count>', 'save the image and the shifts this many times', parseNumber)
    .option('--no-variance-viz', 'leave out uncertainty.png')
    .optionsGroup('Data sets:')
    .option('--dataset <name>', 'satburst_synth, burst_synth, worldstrat or worldstrat_test')
    .option('--sample-id <name>', 'the scene to take from it')
    .option('--lr-shift <pixels>', 'of a satburst_synth folder (default: 1.0)', parseNumber)
    .option('--aug <level>', 'of a satburst_synth folder (default: none)')
    .option('--multi-sample', 'fit every scene, each with the whole budget, and write a summary')
    .option('--max-scenes <count>', 'only the first scenes', parseNumber)
    .optionsGroup('Model:')
    .option('--preset <name>', 'fast, or paper for the published settings (default: fast)')
    .option('--variant <names>', 'grid, mlp or nir; several, as grid,mlp, are compared (default: grid)', listOf(String))
    .option('--fourier-scale <cycles>', 'of mlp and nir (default: chosen on held-out frames)', parseNumber)
    .option('--network-depth <layers>', '(default: 4)', parseNumber)
    .option('--network-hidden-dim <units>', '(default: 256)', parseNumber)
    .option('--projection-dim <count>', 'Fourier features (default: 256)', parseNumber)
    .option('--scale-factor <count>', "the network's samples along a pixel's side (default: the scale)", parseNumber)
    .option('--weight-decay <rate>', '(default: 0.05, and 0 for the grid)', parseNumber)
    .option('--separate-decoder', 'the uncertainty comes from a network of its own')
    .option('--variance-reg <weight>', 'on the squared log variance (default: 0)', parseNumber)
    .option('--variance-smooth-reg <weight>', 'on its differences between neighbours (default: 0)', parseNumber)
    .option('--color-shift', 'fit a gain and an offset for each frame and band (default, except for paper)')
    .option('--no-color-shift', 'do not')
    .option('--no-register', 'start from no motion, not from a classical registration')
    .option('--no-base-frame', 'let the first frame move too')
    .option('--no-direct-alignment', 'a network gives each frame an affine map, in place of a shift and an angle');
  command.option('--device <name>', 'where the steps run: auto, cpu, webgpu, dml or coreml; any other is ignored');
  for (const flag of ['--input <folder>', '--input-projection <name>', '--rotation [switch]']) {
    command.addOption(new Option(flag).hideHelp());
  }
  addSpellings(command, spellings);
  command
    .addHelpText(
      'after',
      example('superres revisits/ -o sharp/', 'superres data --dataset satburst_synth --multi-sample -o batch/'),
    )
    .action(async (frames: string[], flags: object) => {
      // A flag that only switches something off must not switch it on over a preset.
      const given = Object.entries(flags).filter(([name]) => command.getOptionValueSource(name) !== 'default');
      await (await import('./run.ts')).runSuperres(frames, Object.fromEntries(given));
    });
  addSynth(program);
  addForce(program);
}
