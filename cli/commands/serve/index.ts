import { type Command, Option } from 'commander';
import type { ServeOptions } from '../../../server/options.ts';
import { deviceFlag, example, integerFrom, jsonFlag, parsePositive } from '../../shared/flags.ts';
import { printJson, say } from '../../shared/output.ts';
import { onStop } from '../../shared/signals.ts';

interface Flags extends Omit<ServeOptions, 'models'> {
  auth: boolean;
  allowHost?: string[];
  allowOrigin?: string[];
  json?: boolean;
}

/** Serves until Ctrl-C or SIGTERM, and then drains. Returns the address as soon as it is up. */
export async function serveUntilStopped(options: ServeOptions): Promise<string> {
  const { serve } = await import('../../../server/serve.ts');
  const { url, close } = await serve({ log: say, ...options });
  onStop(() => {
    say('Finishing the requests under way.');
    void close();
  });
  return url;
}

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('answer predictions and searches over HTTP, and show the viewer')
    .argument('<models>', 'a .onnx file, or a folder of them; changes are picked up')
    .option('--port <number>', '0 takes a free one', integerFrom(0, 65_535), 8000)
    .option('--host <address>', 'any but loopback needs a token or --no-auth', '127.0.0.1')
    .addOption(new Option('--token <secret>', 'the bearer token that clients must send').env('FIELDCAST_TOKEN'))
    .option('--no-auth', 'serve other machines without a token')
    .option('--allow-host <name...>', 'further host names that clients use')
    .option('--allow-origin <origin...>', 'other web pages that may call the service')
    .addOption(
      new Option('--out-of-range <policy>', 'for settings outside the trained range')
        .choices(['warn', 'refuse'])
        .default('warn'),
    )
    .option('--workers <count>', 'processes for small requests (default: one per core, at most 4)', integerFrom(1, 256))
    .option('--queue <count>', 'requests that may wait', integerFrom(0), 256)
    .option('--timeout <seconds>', "a request's deadline; a job gets ten times as long", parsePositive, 60)
    .option('--memory <MB>', 'of open models in each worker', parsePositive, 512)
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .addHelpText('after', example('serve beam.onnx', 'serve models/ --host 0.0.0.0 --token "$SECRET"'))
    .action(async (models: string, { auth, allowHost, allowOrigin, json, ...flags }: Flags) => {
      const url = await serveUntilStopped({
        ...flags,
        models,
        noAuth: !auth,
        allowHosts: allowHost,
        allowOrigins: allowOrigin,
      });
      if (json) printJson({ url });
    });
}
