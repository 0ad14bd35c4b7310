import type { Command } from 'commander';
import { usableCores } from '../../../runtime/node/cores.ts';
import { VERSION } from '../../../runtime/version.ts';
import { example, jsonFlag } from '../../shared/flags.ts';
import { columns, printResult } from '../../shared/output.ts';

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .description('try every engine and device, and say how to mend those that fail')
    .addOption(jsonFlag())
    .addHelpText('after', example('doctor'))
    .action(async (flags: { json?: boolean }) => {
      const { diagnose } = await import('./doctor.ts');
      const checks = await diagnose();
      const { platform, arch, version: node } = process;
      const cores = usableCores();
      const broken = checks.filter(({ required, works }) => required && !works).map(({ name }) => name);
      const ready = broken.length === 0;
      printResult(flags, { version: VERSION, node, platform, arch, cores, ready, checks }, [
        `fieldcast ${VERSION}, Node ${node}, ${platform} ${arch}, ${cores} core${cores === 1 ? '' : 's'}\n`,
        ...columns(
          checks.flatMap(({ name, works, detail, purpose, remedy }) => [
            [works ? 'yes' : 'no', name, detail],
            ...(works ? [] : [['', '', `For ${purpose}: ${remedy}`]]),
          ]),
        ),
        ready ? '\nReady to train and run models.' : `\nNot ready: mend ${broken.join(' and ')}.`,
      ]);
      if (!ready) process.exitCode = 1;
    });
}
