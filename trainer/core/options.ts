/** The options that every method takes. */

import { z } from 'zod';
import { choice, exclusive, positive, whole } from '../../formats/options.ts';
import { type Device, devices } from '../../runtime/node/devices.ts';
import type { Watch } from '../../runtime/progress.ts';
import { type BackendName, backends } from '../engines/choose.ts';

/** Aborting the `signal` saves the checkpoint, and ends the run with an `InterruptedError`. */
export interface RunOptions extends Watch {
  /** Seconds for the whole run. Each method has a default, unless `steps` is given. */
  time?: number;
  /** Optimiser steps for the whole run. On a CPU, the same seed, steps and engine give the same weights. */
  steps?: number;
  seed?: number;
  backend?: BackendName;
  /** Where the steps run. A GPU that is named here is onnxruntime's, unless `backend` is `tensorflow`. */
  device?: Device;
  /** Cores to use. Default: all. */
  threads?: number;
  /** In place of the method's own. */
  learningRate?: number;
  /** A file that is written every ten seconds and on interruption. */
  checkpoint?: string;
  /** Go on from `checkpoint`, if it exists. */
  resume?: boolean;
}

/** A method's schema extends this one with `safeExtend`. Other keys pass unchecked. */
export const runSchema = z
  .looseObject({
    time: positive,
    steps: whole(1),
    seed: z.number('give a number'),
    backend: choice('backend', backends),
    device: choice('device', devices),
    threads: whole(1, 256),
    learningRate: positive,
  })
  .partial()
  .check(exclusive(['time', 'steps']));
