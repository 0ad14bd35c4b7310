/** The tree of commands. Their modules import only flags up front, and load what they run when they are run. */

import type { Command } from 'commander';
import { VERSION } from '../runtime/version.ts';
import { addCanvas } from './commands/canvas/index.ts';
import { addDemo } from './commands/demo/index.ts';
import { addDoctor } from './commands/doctor/index.ts';
import { addEvaluate } from './commands/evaluate/index.ts';
import { addExport } from './commands/export/index.ts';
import { addImport } from './commands/import/index.ts';
import { addInfo } from './commands/info/index.ts';
import { addInvert } from './commands/invert/index.ts';
import { addPlan } from './commands/plan/index.ts';
import { addRender } from './commands/render/index.ts';
import { addRestore } from './commands/restore/index.ts';
import { addServe } from './commands/serve/index.ts';
import { addSite } from './commands/site/index.ts';
import { addSuperres } from './commands/superres/index.ts';
import { addTrainBurst } from './commands/train/burst.ts';
import { addTrainCanvas } from './commands/train/canvas.ts';
import { addTrainMrNet } from './commands/train/mrnet.ts';
import { addTrainSurrogate } from './commands/train/surrogate.ts';
import { addTrainVolume } from './commands/train/volume.ts';
import { addView } from './commands/view/index.ts';
import { FieldcastCommand } from './shared/command.ts';
import { example } from './shared/flags.ts';
import { speakOfFlags } from './shared/output.ts';

export function createProgram(): Command {
  const program = new FieldcastCommand('fieldcast')
    .description('Train neural fields, ship each as one .onnx file, and run it anywhere.')
    .version(VERSION)
    .addHelpText('after', example('demo', 'train surrogate --help'))
    .hook('preAction', (_, command) => speakOfFlags(command))
    .exitOverride()
    .configureOutput({ outputError: () => {} });

  addDemo(program);
  const train = program
    .command('train')
    .description('train a model')
    .addHelpText('after', example('train surrogate images.npy settings.csv -o beam.onnx', 'train volume --help'));
  addTrainSurrogate(train);
  addTrainMrNet(train);
  addTrainVolume(train);
  addTrainCanvas(train);
  addTrainBurst(train);
  addCanvas(program);
  addRestore(program);
  addSuperres(program);
  addRender(program);
  addInvert(program);
  addPlan(program);
  addEvaluate(program);
  addInfo(program);
  addImport(program);
  addExport(program);
  addView(program);
  addServe(program);
  addSite(program);
  addDoctor(program);
  return program;
}
