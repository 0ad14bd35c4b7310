/** Keeps a view supplied with the field's newest values, and drops work that has gone stale. */

import { product } from '../formats/array.ts';
import { channelExtent } from './scale.ts';
import { Signal, watch } from './signal.ts';
import { report } from './ui/message.ts';
import type { Grid, Jobs, Piece, Values } from './worker/protocol.ts';
import type { Workspace } from './workspace.ts';

/** Values on a grid, of which the first `filled` samples have arrived. */
export interface Frame extends Grid, Values {
  filled: number;
}

export function wholeFrame(value: Float32Array, size: number[]): Frame {
  return { value, size, region: size.map(() => [-1, 1]), filled: product(size) };
}

/** Wraps `task` so that it runs once at a time, and of the calls made meanwhile only the last is kept. */
export function latestOnly<T>(task: (input: T) => Promise<unknown>): (input: T) => void {
  let next: { input: T } | undefined;
  let isRunning = false;
  return async (input) => {
    next = { input };
    if (isRunning) return;
    isRunning = true;
    while (next) {
      const taken = next.input;
      next = undefined;
      await task(taken).catch(report);
    }
    isRunning = false;
  };
}

/** Keeps `workspace.seen` at the extent of the values that the feeds have in view. */
export function followExtent({ card, state, seen }: Workspace, feeds: Feed[]): void {
  watch([...feeds.map(({ best }) => best), state.channel], () => {
    const frames = feeds.flatMap(({ best }) => best.value ?? []);
    const ends = frames.flatMap(({ value }) => channelExtent(value, card.channels, state.channel.value));
    if (ends.length > 0) seen.value = [Math.min(...ends), Math.max(...ends)];
  });
}

export class Feed {
  /** What to draw, in order: a complete frame, and perhaps a finer one that is still being filled. */
  readonly frames = new Signal<Frame[]>([]);
  /** The finest complete frame. */
  readonly best = new Signal<Frame | undefined>(undefined);
  readonly #workspace: Workspace;
  #asked = '';
  #job = new AbortController();
  /** A preview is always let finish: were it cancelled by each move of a slider, none would be seen. */
  readonly #enqueue = latestOnly((request: Jobs['render']['input']) => this.#startAndAwaitPreview(request));

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    workspace.closed.addEventListener('abort', () => this.#job.abort());
  }

  /** Asks for a grid at the current settings. */
  request(grid: Grid, preview = true): void {
    const request = { ...this.#workspace.subject.value, ...grid };
    const asked = JSON.stringify(request);
    if (asked === this.#asked) return;
    this.#asked = asked;
    this.#enqueue({ ...request, preview });
  }

  #startAndAwaitPreview(request: Jobs['render']['input']): Promise<void> {
    this.#job.abort();
    if (this.#workspace.closed.aborted) return Promise.resolve();
    this.#job = new AbortController();
    const { signal } = this.#job;
    return new Promise((resolve) => {
      let frame: Frame | undefined;
      const onProgress = (piece: Piece): void => {
        if (!frame || piece.first === 0) frame = this.#blankFrame(piece, request);
        this.#add(frame, piece, request.preview);
        resolve();
      };
      this.#workspace.engine.call('render', request, { signal, onProgress }).catch(report).finally(resolve);
    });
  }

  #blankFrame({ size, std }: Piece, { region }: Grid): Frame {
    const length = product(size) * this.#workspace.card.channels;
    return { size, region, filled: 0, value: new Float32Array(length), std: std && new Float32Array(length) };
  }

  #add(frame: Frame, { first, value, std }: Piece, showPartial: boolean): void {
    const { channels } = this.#workspace.card;
    frame.value.set(value, first * channels);
    if (std) frame.std?.set(std, first * channels);
    frame.filled = first + value.length / channels;
    if (frame.filled === product(frame.size)) {
      this.best.value = frame;
      this.frames.value = [frame];
    } else if (showPartial && this.best.value) this.frames.value = [this.best.value, frame];
  }
}
