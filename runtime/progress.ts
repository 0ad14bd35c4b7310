/** How long work tells its progress and is cancelled: the same for training, rendering, searching and restoring. */

export interface Progress {
  stage: string;
  /** Of the whole work, from 0 to 1. */
  fraction: number;
  loss?: number;
  secondsLeft: number;
}

/** Is told how a piece of work is going. */
export interface Reporter {
  message?(text: string): void;
  progress?(progress: Progress): void;
}

/** How a caller follows long work, and cancels it. */
export interface Watch {
  reporter?: Reporter;
  /** Ends the work soon after it is aborted. */
  signal?: AbortSignal;
}

/** For functions that took a callback before they took a `reporter`. */
export interface FractionWatch extends Watch {
  /** @deprecated Use `reporter.progress`. */
  onProgress?(fraction: number): void;
}

export function progressAt(stage: string, fraction: number, seconds: number): Progress {
  return { stage, fraction, secondsLeft: fraction > 0 ? (seconds * (1 - fraction)) / fraction : 0 };
}

/** Gives a function that reports the share of the work that is done, and throws if the work was cancelled. */
export function track(stage: string, { reporter, signal, onProgress }: FractionWatch): (fraction: number) => void {
  const began = performance.now();
  return (fraction) => {
    onProgress?.(fraction);
    reporter?.progress?.(progressAt(stage, fraction, (performance.now() - began) / 1000));
    signal?.throwIfAborted();
  };
}
