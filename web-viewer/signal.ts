/** The page's whole state mechanism: values that can be watched. */

export class Signal<T> {
  readonly #listeners = new Set<() => void>();
  #value: T;

  constructor(value: T) {
    this.#value = value;
  }

  get value(): T {
    return this.#value;
  }

  set value(value: T) {
    if (Object.is(value, this.#value)) return;
    this.#value = value;
    for (const listener of this.#listeners) listener();
  }

  /** Assignment as an expression, for callbacks. */
  set(value: T): void {
    this.value = value;
  }

  /** Returns a function that ends the listening. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export type Watchable = Pick<Signal<unknown>, 'listen'>;

/** Calls `run` now, and again after any of `signals` changes, until `stop`. Changes made together cause one call. */
export function watch(signals: Watchable[], run: () => void, stop?: AbortSignal): void {
  let isDue = false;
  const schedule = (): void => {
    if (isDue) return;
    isDue = true;
    queueMicrotask(() => {
      isDue = false;
      if (!stop?.aborted) run();
    });
  };
  for (const signal of signals) {
    const end = signal.listen(schedule);
    stop?.addEventListener('abort', end);
  }
  run();
}

/** A value that follows others at once, so that it is never seen out of step with them. */
export function derived<T>(signals: Watchable[], compute: () => T): Signal<T> {
  const result = new Signal(compute());
  for (const signal of signals) signal.listen(() => result.set(compute()));
  return result;
}
