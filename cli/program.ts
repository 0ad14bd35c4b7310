/** The tree of commands. Their modules import only flags up front, and load what they run when they are run. */
import { Command } from 'commander';
import { VERSION } from '../runtime/version.ts';
import { addCanvas } from './canvas.ts';
import { addDemo } from './demo.ts';
import { addDoctor } from './doctor.ts';
import { addEvaluate } from './evaluate.ts';
import { addExport } from './export.ts';
import { example } from './flags.ts';
import { addInfo } from './info.ts';
import { addInvert } from './invert.ts';
import { addRender } from './render.ts';
import { addRestore } from './restore.ts';
import { addServe } from './serve.ts';
import { addSite } from './site.ts';
import { addSuperres } from './superres.ts';
import { addTrainBurst } from './train-burst.ts';
import { addTrainCanvas } from './train-canvas.ts';
import { addTrainMrNet } from './train-mrnet.ts';
import { addTrainSurrogate } from './train-surrogate.ts';
import { addTrainVolume } from './train-volume.ts';

export function createProgram(): Command {
  const program = new Command('fieldcast')
    .description('Train neural fields, ship each as one .onnx file, and run it anywhere.')
    .version(VERSION)
    .addHelpText('after', example('demo', 'train surrogate --help'))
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
  addEvaluate(program);
  addInfo(program);
  addExport(program);
  addServe(program);
  addSite(program);
  addDoctor(program);
  return program;
}
