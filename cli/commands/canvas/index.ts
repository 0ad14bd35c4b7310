import type { Command } from 'commander';
import type { Device } from '../../../runtime/node/devices.ts';
import type { DrawOptions } from '../../../trainer/methods/canvas/options.ts';
import {
  deviceFlag,
  example,
  integerFrom,
  jsonFlag,
  parseNames,
  parseNumber,
  parseNumbers,
  parsePositive,
  parseSize,
} from '../../shared/flags.ts';
import { printResult } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';
import { addNetworkFlags } from './flags.ts';

const FILES_LISTED = 6;

async function draw({ device, ...flags }: DrawOptions & { device: Device; json?: boolean }): Promise<void> {
  const { drawCanvases } = await import('../../../trainer/methods/canvas/output/draw.ts');
  const { withBackendOptions } = await import('../../../runtime/node/backend.ts');
  const { output, files, recipes } = await watched((watch) =>
    withBackendOptions({ device, reporter: watch.reporter }, () => drawCanvases({ ...flags, ...watch })),
  );
  const seeds = recipes.map(({ design }) => design.seed);
  const written = files.length > FILES_LISTED ? `${files.length} files to ${output}` : files.join(', ');
  printResult(flags, { output, files, recipes }, [
    `Wrote ${written}, from seed${seeds.length > 1 ? 's' : ''} ${seeds.join(', ')}.`,
  ]);
}

export function addCanvas(program: Command): void {
  const command = program
    .command('canvas')
    .description('draw abstract images, volumes and animations from random networks')
    .option('-o, --output <path>', '.png, .tif, .npy, .onnx, .gif, .webp, .mp4, or a folder')
    .option('--seed <number>', 'the same seed gives the same picture (default: a new one)', integerFrom(0))
    .option('--from <path>', 'redraw a picture or model from the recipe in it, or a folder of them')
    .option('--config <file>', 'a YAML file of Neural Canvas; flags win over it')
    .option('--sheet', 'a contact sheet of consecutive seeds, to choose from')
    .option('--count <number>', 'canvases for a folder, or for a sheet (default there: 24)', integerFrom(1, 100_000))
    .option('--random-settings', 'let each seed pick the network and its settings')
    .option('--keep-dull', 'keep seeds that are nearly flat or mere noise')
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .optionsGroup('Picture:')
    .option('--size <WxH[xD]>', 'three numbers make a volume; one is the longest side (default: 512)', parseSize)
    .option('--channels <count>', '1, 3, or 4 with alpha (default: 3)', integerFrom(1))
    .option('--latent <A,B,...>', "in place of the seed's own", parseNumbers)
    .option('--zoom <Z|X,Y>', '0.5 shows the whole picture, 1 its middle half (default: 0.5)', parseNumbers)
    .option('--centre <X,Y>', 'the point to zoom in on, from -1 to 1 (default: 0,0)', parseNumbers)
    .option('--pan <P|X,Y>', 'that point lies 1/P across the frame (default: 2)', parseNumbers)
    .option('--stretch', 'fill a frame of another shape by stretching, not by cropping')
    .option('--colormap <names>', 'gray, hsv, hls, lab, luv, viridis, inferno, coolwarm or none', parseNames)
    .option('--dither <levels>', 'grain against banding (default: 0.5)', parseNumber)
    .option('--antialias <samples>', 'along each side of a pixel (default: 1)', integerFrom(1))
    .optionsGroup('Animation:')
    .option('--zoom-to <Z|X,Y>', 'the zoom of the last frame', parseNumbers)
    .option('--pan-to <P|X,Y>', 'the pan of the last frame', parseNumbers)
    .option('--latent-to <A,B,...>', 'the latent of the last frame', parseNumbers)
    .option('--walk <radius>', 'a seamless loop of the latent (default, if nothing else moves: 1)', parsePositive)
    .option('--schedule <name>', 'linear, geometric, sqrt, cbrt, sigmoid, cosine, exp or log')
    .option('--zoom-schedule <name>', 'for the zoom alone (default: geometric)')
    .option('--pan-schedule <name>', 'for the pan alone (default: linear)')
    .option('--latent-schedule <name>', 'for the latent alone (default: linear)')
    .option('--frames <count>', '(default: 60)', integerFrom(1))
    .option('--fps <rate>', 'frames a second (default: 20)', parsePositive);
  addNetworkFlags(command, { variant: 'mlp', width: '32', init: 'balanced', latent: '8' })
    .addHelpText(
      'after',
      example(
        'canvas --sheet -o sheet.png --variant conv --seed 0',
        'canvas --from sheet.png --seed 7 -o art.png --size 3840x2160',
        'canvas --from art.png -o loop.webp --size 640 --walk 1.5',
        'canvas -o volume.tif --size 256x256x256',
      ),
    )
    .action(draw);
}
