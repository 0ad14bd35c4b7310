import type { Allowance } from '../../../core/loop.ts';
import type { BackendName } from '../../../engines/choose.ts';
import type { Series } from '../data/series.ts';
import type { Architecture } from '../model/network.ts';
import type { VolumeMethod, VolumeOptions } from '../options.ts';

/** Stored as work/plan.json, so its keys keep their names. */
export interface Plan extends Series, Pick<VolumeOptions, 'ratio' | 'psnr' | 'maxError'>, Architecture {
  format: 1;
  /** Absent for networks. A packed run trains only filters, and ignores what describes the network. */
  variant?: 'packed';
  /** Set if the user gave no budget, so that a filter's training may end early. */
  untilFlat?: boolean;
  method: VolumeMethod;
  bits: number;
  batchSize: number;
  lr: number;
  fastLr: number;
  adaptLr: number;
  seed: number;
  backend?: BackendName;
  /** The values that the outputs -1 and 1 stand for, if all volumes share them. */
  scale?: [number, number];
  /** A model to start from, in place of pretraining. */
  from?: string;
  /** Without a number of outer steps, the method's own is taken. */
  pretraining?: Allowance | { outerSteps?: number };
  /** For each volume. */
  adaptation: Allowance;
  /** For the whole run, which shares out again what a volume leaves or overruns. */
  time?: number;
}
