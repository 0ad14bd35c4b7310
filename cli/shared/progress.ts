/** Progress on standard error: a bar on a terminal, and a line for every tenth of the run otherwise. */
import type { Progress, Reporter } from '../../trainer/core/run.ts';
import { say } from './output.ts';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;

export class ProgressDisplay implements Reporter {
  #drawnAt = 0;
  #tenths = 0;

  message(text: string): void {
    this.clear();
    say(text);
  }

  progress({ stage, fraction, loss, secondsLeft }: Progress): void {
    const { isTTY, columns } = process.stderr;
    const tenths = Math.floor(10 * fraction);
    if (isTTY ? performance.now() - this.#drawnAt < REDRAW_MS : tenths <= this.#tenths) return;
    [this.#drawnAt, this.#tenths] = [performance.now(), tenths];
    const losses = loss === undefined ? '' : `  loss ${loss.toExponential(2)}`;
    const line = `${(100 * fraction).toFixed(0).padStart(3)} %${losses}  ${Math.ceil(secondsLeft)} s left  ${stage}`;
    const bar = '█'.repeat(Math.round(BAR_WIDTH * fraction)).padEnd(BAR_WIDTH, '░');
    if (isTTY) process.stderr.write(`\r${`${bar} ${line}`.slice(0, (columns || 80) - 1)}\x1b[K`);
    else say(line);
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
