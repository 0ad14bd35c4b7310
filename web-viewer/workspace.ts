/** Everything that the views and panels of one open model share. */

import type { Region } from '../numerics/image/grid.ts';
import { clamp } from '../numerics/numbers.ts';
import type { ModelCard } from '../runtime/model/card.ts';
import type { Engine, OpenModel } from './engine.ts';
import type { Entry } from './library.ts';
import type { Interval, Scale } from './scale.ts';
import { derived, Signal } from './signal.ts';
import { createState, type ViewState } from './state.ts';
import type { Subject } from './worker/protocol.ts';

export class Workspace {
  readonly engine: Engine;
  readonly entry: Entry;
  /** For a series, its range covers every step. */
  readonly card: ModelCard;
  readonly hasStd: boolean;
  /** Aborts when another model is opened. */
  readonly closed: AbortSignal;
  readonly state: ViewState;
  /** The model on show: for a series, the current step's. */
  readonly current: Signal<OpenModel>;
  readonly subject: Signal<Subject>;
  /** The part of the field that pan and zoom leave in view. */
  readonly region: Signal<Region>;
  /** The extent of the values in view, which an automatic window follows. */
  readonly seen: Signal<Interval>;
  readonly scale: Signal<Scale>;
  /** The point under the pointer, in the field's coordinates. */
  readonly cursor = new Signal<number[] | undefined>(undefined);
  readonly playing = new Signal(false);

  constructor(engine: Engine, entry: Entry, first: OpenModel, closed: AbortSignal) {
    const ends = [first, ...entry.sources].flatMap(({ card }) => card?.range ?? []);
    this.engine = engine;
    this.entry = entry;
    this.card = { ...first.card, range: [Math.min(...ends), Math.max(...ends)] };
    this.hasStd = first.hasStd;
    this.closed = closed;
    this.state = createState(this.card, entry.sources.length, closed);
    this.current = new Signal(first);
    this.seen = new Signal(this.card.range);
    const { params, zoom, centre, window, auto, log, colormap, channel } = this.state;
    this.subject = derived([this.current, ...params], () => ({
      model: this.current.value.model,
      params: params.map((param) => param.value),
    }));
    this.region = derived([zoom, centre], () => {
      const half = 1 / zoom.value;
      return centre.value.map((at) => clamp(at, half - 1, 1 - half)).map((at): Interval => [at - half, at + half]);
    });
    const shown = derived([window, auto, this.seen], () => (auto.value ? this.seen : window).value);
    this.scale = derived([shown, log, colormap, channel], () => ({
      window: shown.value,
      log: log.value,
      colormap: colormap.value,
      channel: channel.value,
    }));
  }

  /** Whether only the model's own grid is sampled. A corrected volume has its true values nowhere else. */
  get isOnGrid(): boolean {
    return this.state.pixels.value || this.current.value.hasCorrections;
  }

  get wholeRegion(): Region {
    return this.card.grid.map(() => [-1, 1]);
  }

  /** The data's length along each axis, with the voxel size if the card gives one. */
  get lengths(): number[] {
    const { grid, recipe } = this.card;
    const { spacing = recipe.spacing } = this.card as { spacing?: unknown };
    const isUsable =
      Array.isArray(spacing) && grid.every((_, axis) => spacing[axis] > 0 && Number.isFinite(spacing[axis]));
    return grid.map((length, axis) => length * (isUsable ? spacing[axis] : 1));
  }

  /** The file name, without its folder and extension, for naming what is saved. */
  get stem(): string {
    return this.entry.sources[this.state.step.value].name.replace(/^.*[/\\]|\.onnx$/gi, '');
  }
}
