/** npm passes Ctrl-C on to a program that the terminal has signalled already, so one press can arrive twice. */
const ECHO_MS = 1000;

/** Calls `stop` on the first Ctrl-C or SIGTERM; a later one ends the process. Returns a way to stop listening. */
export function onStop(stop: (signal: NodeJS.Signals) => void): () => void {
  let isStopping = false;
  const forget = (): void => void process.off('SIGINT', listener).off('SIGTERM', listener);
  const listener = (signal: NodeJS.Signals): void => {
    if (isStopping) return;
    isStopping = true;
    setTimeout(forget, ECHO_MS).unref();
    stop(signal);
  };
  process.on('SIGINT', listener).on('SIGTERM', listener);
  return () => {
    if (!isStopping) forget();
  };
}
