import { type Command, Option } from 'commander';
import { addSpellings } from '../../shared/command.ts';
import { example, jsonFlag, parseSize } from '../../shared/flags.ts';
import { printResult } from '../../shared/output.ts';

export function addExport(program: Command): void {
  const command = program
    .command('export')
    .description('write a plain model with a fixed grid: params in, image out')
    .argument('<model>', 'a .onnx file made by fieldcast')
    .requiredOption('-o, --output <file>', 'the .onnx file to write')
    .option('--size <WxH>', "the image's size (default: the model's own)", parseSize)
    .addOption(new Option('--unpack', 'turn a packed volume into a field that any onnxruntime runs').conflicts('size'))
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example('export beam.onnx -o plain.onnx --size 128x128', 'export packed.onnx -o field.onnx --unpack'),
    )
    .action(async (path: string, flags: { output: string; size?: number[]; unpack?: boolean; json?: boolean }) => {
      const { output } = flags;
      const { checkWritable, readBytes, writeAtomic } = await import('../../../formats/node/files.ts');
      const bytes = await readBytes(path);
      await checkWritable(output);
      const { exportPlain, UNCORRECTED } = await import('../../../exporter/plain.ts');
      const { readFieldFile } = await import('../../../runtime/model/file.ts');
      const exported = flags.unpack
        ? await (await import('../../../trainer/methods/volume/packed/file.ts')).unpackVolume(bytes, path)
        : exportPlain(bytes, flags.size, path);
      await writeAtomic(output, exported);
      const warnings = !flags.unpack && readFieldFile(bytes, path).corrections ? [`Warning: ${UNCORRECTED}`] : [];
      printResult(flags, { output }, [...warnings, `Wrote ${output}.`]);
    });
  addSpellings(command, { grid: 'size' });
}
