/** Sharing the worker's one thread. */

/** Lets waiting messages in. Timers would do, but browsers stretch them to 4 ms. */
function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(0);
  });
}

/** A queue whose tasks run one at a time, in order, with messages read between them. */
export function turns(): <T>(task: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.then(nextTask, nextTask);
    return result;
  };
}
