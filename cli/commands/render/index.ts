import { statSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../../../formats/errors.ts';
import { type Settings, settingsFromTable } from '../../../runtime/model/settings.ts';
import type { Device } from '../../../runtime/node/backend.ts';
import type { SubgridOptions } from '../../../runtime/render/subgrid.ts';
import { describeFigures } from '../../shared/describe.ts';
import { byName, deviceFlag, example, jsonFlag, parseNumber, parseSize } from '../../shared/flags.ts';
import { withModel } from '../../shared/model.ts';
import { printResult, warn } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';

interface Flags {
  output: string;
  set?: Settings;
  params?: string;
  size?: number[];
  region?: SubgridOptions['box'];
  slice?: SubgridOptions['slice'];
  format?: string;
  antialias?: boolean;
  std?: boolean;
  colormap?: string;
  device: Device;
  json?: boolean;
}

const FOLDER_FORMATS = ['raw', 'npy', 'tif', 'nrrd', 'vti', 'png'];

function parseRegion(text: string): SubgridOptions['box'] {
  if (!/^\d*:\d*(,\d*:\d*){0,2}$/.test(text)) {
    throw new InvalidArgumentError('Give START:END for each axis, x first, such as 0:32,16:48,: for a volume.');
  }
  return text.split(',').map((range) => {
    const [start, end] = range.split(':').map((index) => (index ? Number(index) : undefined));
    return [start, end];
  });
}

function renderOne(path: string, flags: Flags): Promise<void> {
  if (flags.format)
    throw new InputError(`--format is for a folder of models: end the name after -o in .${flags.format}.`);
  return withModel(path, flags.device, async (model) => {
    const { readTable } = await import('../../../formats/node/files.ts');
    const { renderToFile } = await import('../../../runtime/node/render-file.ts');
    const { output, params: table, size, region: box, slice, std, colormap, antialias, set } = flags;
    const rows = table ? settingsFromTable(model.card, await readTable(table), table) : undefined;
    const params = rows?.map((row) => ({ ...row, ...set })) ?? set;
    const written = await watched((watch) =>
      renderToFile(model, output, { params, size, box, slice, std, colormap, antialias, ...watch }),
    );
    const { isOnMap } = await import('../../../formats/tiff/georeference.ts');
    if (isOnMap(model.card) && !/\.tiff?$/i.test(output)) {
      written.warnings.push(`${output} cannot hold the model's georeferencing. Write a .tif to keep it.`);
    }
    warn(written.warnings);
    const [{ figures, physical }] = written.results;
    printResult(flags, { output, ...written }, [
      `Wrote ${output}, of shape (${written.shape.join(', ')}).`,
      ...(figures && !rows ? describeFigures(figures, physical) : []),
    ]);
  });
}

async function renderAll(folder: string, flags: Flags): Promise<void> {
  if (flags.params) throw new InputError(`--params takes one model, and ${folder} is a folder: name a file in it.`);
  const { renderFolder } = await import('../../../runtime/node/render-folder.ts');
  const { output, set, region, ...options } = flags;
  const files = await watched((watch) =>
    renderFolder(folder, output, { ...options, params: set, box: region, ...watch }),
  );
  printResult(flags, { output, files }, [`Wrote ${files.length} file(s) to ${output}.`]);
}

export function addRender(program: Command): void {
  program
    .command('render')
    .description('predict the image at some settings, at any size')
    .argument('<model>', 'a .onnx file made by fieldcast, or a folder of them')
    .requiredOption(
      '-o, --output <file>',
      '.npy, .tif, .raw, .nrrd or .vti for float32 values, .png for a picture, .wav for sound; or a folder',
    )
    .option('--set <NAME=VALUE...>', 'settings; the others take their defaults', byName(parseNumber))
    .option('--params <table>', 'one image for each row of a table; --set overrides its columns')
    .option('--size <WxH[xD]>', "default: the model's own", parseSize)
    .option('--region <X0:X1,Y0:Y1,Z0:Z1>', 'only this box of the grid; ends are excluded, as in Python', parseRegion)
    .option('--slice <AXIS=INDEX>', 'only this plane, such as z=40', byName(parseNumber))
    .addOption(new Option('--format <extension>', 'for a folder of models (default: raw)').choices(FOLDER_FORMATS))
    .option('--antialias', 'for an MR-Net: set lod to leave out the detail that --size cannot show')
    .option('--std', "write the model's uncertainty in place of its prediction")
    .option('--colormap <name>', 'colours for a .png: viridis, inferno, gray or coolwarm')
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example(
        'render beam.onnx -o beam.png --set V1=2.5 V2=-1 --size 512x512',
        'render beam.onnx -o scan.npy --params scan.csv',
        'render head.onnx -o slice.png --slice z=40 --size 512x512',
        'render models -o decoded --format vti',
      ),
    )
    .action((path: string, flags: Flags) =>
      statSync(path, { throwIfNoEntry: false })?.isDirectory() ? renderAll(path, flags) : renderOne(path, flags),
    );
}
