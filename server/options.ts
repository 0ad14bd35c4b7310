import type { Device } from '../runtime/node/backend.ts';

/** The options of `serve`. */
export interface ServeOptions {
  /** A `.onnx` file, or a folder that is searched for them and watched. */
  models: string;
  /** Default 8000; 0 takes a free one. */
  port?: number;
  /** Default 127.0.0.1. Any but a loopback address needs `token` or `noAuth`. */
  host?: string;
  /** Clients must send it as `Authorization: Bearer`. */
  token?: string;
  noAuth?: boolean;
  /** Host names that clients may use, besides addresses and this machine's own. */
  allowHosts?: string[];
  /** Origins of other web pages that may call the service. */
  allowOrigins?: string[];
  device?: Device;
  /** Processes for small requests. Default: one per core, at most 4. Half as many again, at least 1, take long work. */
  workers?: number;
  /** Requests that may wait, for each of the two kinds of work. Default 256. */
  queue?: number;
  /** Seconds from a request's arrival to its end. Default 60. A job gets ten times as long. */
  timeout?: number;
  /** Megabytes of open models in each worker. Default 512. */
  memory?: number;
  /** What a setting outside its trained range draws. Default `warn`. */
  outOfRange?: 'warn' | 'refuse';
  /** @internal The demo's image, which is served as /target.npy for the viewer's `?target=`. It needs no token. */
  exampleTarget?: string;
  /** Takes one line for each request and each event. Default: standard error. */
  log?(line: string): void;
}

export const limits = {
  /** Of one request, also after decompression. */
  bodyBytes: 32 * 2 ** 20,
  /** Of all the requests that are being held. */
  heldBytes: 256 * 2 ** 20,
  /** Numbers in one answer: a 4096 x 4096 image. */
  values: 2 ** 24,
  jsonValues: 2 ** 21,
  batch: 4096,
  /** Jobs that are remembered; the oldest finished ones are forgotten first. */
  jobs: 1000,
};
