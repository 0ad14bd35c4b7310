/** The state of the burst page: the frames, the user's choices, and the restoration that follows from them. */
import type { Encoding } from '../../runtime/burst/frames.ts';
import type { Engine } from '../engine.ts';
import { derived, Signal, watch } from '../signal.ts';
import { clearMessage, report } from '../ui/message.ts';
import type { ModelBytes, Preview, RestoreResult } from '../worker/protocol.ts';

export class Restoration {
  readonly files = new Signal<File[]>([]);
  readonly encoding = new Signal<Encoding | undefined>(undefined);
  readonly measuresNoise = new Signal(true);
  /** What was measured, until the user changes it. */
  readonly read = new Signal(0);
  readonly shot = new Signal(0);
  readonly preview = new Signal<Preview | undefined>(undefined);
  readonly outcome = new Signal<RestoreResult | undefined>(undefined);
  readonly result = derived([this.outcome], () => this.outcome.value?.picture);
  /** The share done, while it runs. */
  readonly progress = new Signal<number | undefined>(undefined);
  readonly frame = new Signal(0);
  readonly brightness = new Signal(0);
  readonly #engine: Engine;
  readonly #model?: ModelBytes;
  #running?: AbortController;

  constructor(engine: Engine, model: ModelBytes | undefined, closed: AbortSignal) {
    this.#engine = engine;
    this.#model = model;
    const given = derived([this.measuresNoise, this.read, this.shot], () =>
      this.measuresNoise.value ? '' : `${this.read.value},${this.shot.value}`,
    );
    watch([this.files, this.encoding, given], () => void this.run(), closed);
    closed.addEventListener('abort', () => this.stop());
  }

  stop(): void {
    this.#running?.abort();
    this.progress.value = undefined;
  }

  async run(): Promise<void> {
    const files = this.files.value;
    if (files.length === 0) return;
    this.stop();
    clearMessage();
    this.#running = new AbortController();
    const { signal } = this.#running;
    const noise = this.measuresNoise.value ? undefined : { read: this.read.value, shot: this.shot.value };
    const onProgress = (progress: Preview | number): void => {
      if (typeof progress === 'number') this.progress.value = progress;
      else this.#show(progress);
    };
    this.progress.value = 0;
    try {
      const input = { files, model: this.#model, encoding: this.encoding.value, noise };
      const outcome = await this.#engine.call('restore', input, { signal, onProgress });
      signal.throwIfAborted();
      this.outcome.value = outcome;
      this.#engine.backend.value = outcome.status;
      if (!noise && outcome.noise) [this.read.value, this.shot.value] = [outcome.noise.read, outcome.noise.shot];
    } catch (error) {
      report(error);
    }
    if (!signal.aborted) this.progress.value = undefined;
  }

  /** Frames that cannot be read leave the earlier ones on show, with their result. */
  #show(preview: Preview): void {
    const earlier = [this.result.value, ...(this.preview.value?.frames ?? []).map(({ picture }) => picture)];
    this.frame.value = Math.min(this.frame.value, preview.frames.length - 1);
    this.outcome.value = undefined;
    this.preview.value = preview;
    for (const picture of earlier) picture?.close();
  }
}
