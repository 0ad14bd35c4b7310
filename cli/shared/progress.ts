/** Progress on standard error: a bar on a terminal, and a line for every tenth of the run otherwise. */

import type { Progress, Reporter, Watch } from '../../runtime/progress.ts';
import { ExitError, say } from './output.ts';
import { onStop } from './signals.ts';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;

/** Work that ends sooner than this shows no progress. */
const QUIET_MS = 1000;

class ProgressDisplay implements Reporter {
  readonly #began = performance.now();
  #drawnAt = 0;
  #tenths = 0;

  message(text: string): void {
    this.clear();
    say(text);
  }

  progress({ stage, fraction, loss, secondsLeft }: Progress): void {
    if (loss === undefined && performance.now() - this.#began < QUIET_MS) return;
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

/** For work that has nothing to tidy up, so that Ctrl-C may end the process at once. */
export async function showingProgress<T>(work: (reporter: Reporter) => Promise<T>): Promise<T> {
  const reporter = new ProgressDisplay();
  return work(reporter).finally(() => reporter.clear());
}

/** Runs `work` with a progress display. The first Ctrl-C or SIGTERM cancels it; a second Ctrl-C ends the process. */
export async function watched<T>(work: (watch: Required<Watch>) => Promise<T>): Promise<T> {
  const stop = new AbortController();
  const forget = onStop((signal) => stop.abort(new ExitError('Stopped.', signal === 'SIGTERM' ? 143 : 130)));
  try {
    return await showingProgress((reporter) => work({ reporter, signal: stop.signal }));
  } catch (error) {
    // Training has more to say: where it saved its checkpoint.
    if (error instanceof Error && error.name === 'InterruptedError')
      throw new ExitError(error.message, stop.signal.reason.code);
    throw error;
  } finally {
    forget();
  }
}
