import type { Command } from 'commander';
import type { Device } from '../runtime/node-backend.ts';
import { formatNumber, type Settings, settingsFromTable } from '../runtime/settings.ts';
import { byName, deviceFlag, example, jsonFlag, parseNumber, parseSize } from './flags.ts';
import { withModel } from './model.ts';
import { printResult, warn } from './output.ts';

interface Flags {
  output: string;
  set?: Settings;
  params?: string;
  size?: number[];
  std?: boolean;
  colormap?: string;
  device: Device;
  json?: boolean;
}

export function addRender(program: Command): void {
  program
    .command('render')
    .description('predict the image at some settings, at any size')
    .argument('<model>', 'a .onnx file made by fieldcast')
    .requiredOption('-o, --output <file>', '.npy or .tif for float32 values, .png for a picture')
    .option('--set <NAME=VALUE...>', 'settings; the others take their defaults', byName(parseNumber))
    .option('--params <table>', 'one image for each row of a table; --set overrides its columns')
    .option('--size <WxH[xD]>', "default: the model's own", parseSize)
    .option('--std', "write the model's uncertainty in place of its prediction")
    .option('--colormap <name>', 'colours for a .png: viridis, inferno, gray or coolwarm')
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example(
        'render beam.onnx -o beam.png --set V1=2.5 V2=-1 --size 512x512',
        'render beam.onnx -o scan.npy --params scan.csv',
      ),
    )
    .action((path: string, flags: Flags) =>
      withModel(path, flags.device, async (model) => {
        const { readTable } = await import('../formats/node/files.ts');
        const { renderToFile } = await import('../runtime/render-file.ts');
        const { output, params: table, set = {}, size, std, colormap } = flags;
        const rows = table ? settingsFromTable(model.card, await readTable(table), table) : undefined;
        const params = rows?.map((row) => ({ ...row, ...set })) ?? set;
        const written = await renderToFile(model, output, { params, size, std, colormap });
        warn(written.warnings);
        const figures = Object.entries((!rows && written.results[0].figures) || {});
        printResult(flags, { output, ...written }, [
          `Wrote ${output}, of shape (${written.shape.join(', ')}).`,
          ...(figures.length > 0
            ? [`Beam: ${figures.map(([name, value]) => `${name} ${formatNumber(value)}`).join(', ')}`]
            : []),
        ]);
      }),
    );
}
