/** One picture with its axes and colour bar: a 2D field, a slice of a volume, a reference or an error. */
import type { Region } from '../../numerics/image/grid.ts';
import { axisReading, coordinateOf, indexOf, physicalUnit } from '../../runtime/model/positions.ts';
import type { Frame } from '../feed.ts';
import { colourise, type Interval, type Scale } from '../scale.ts';
import { derived, type Signal, type Watchable } from '../signal.ts';
import type { Position } from '../ui/gestures.ts';
import { palette } from '../ui/theme.ts';
import type { Grid } from '../worker/protocol.ts';
import type { Workspace } from '../workspace.ts';
import { type Box, drawAxis, drawColourBar, drawFrame, drawScaleBar, drawTitle, drawUnit, within } from './axes.ts';
import { Surface } from './surface.ts';

const MARGIN = { left: 38, right: 14, top: 26, bottom: 24 };
const BAR = { thickness: 10, gap: 12, labels: 40, under: 38 };
/** Colouring more samples than this in one frame would hold up the page, so the rest waits for the next. */
const SAMPLES_PER_FRAME = 2 ** 18;
/** Without a GPU, a field is sampled this finely and then interpolated, unless its data is finer still. */
const WASM_SIDE = 384;
const MAX_SIDE = 2048;

export interface PaneContent {
  title: string;
  /** What is written above the picture, if not always the title. */
  heading?(): string;
  /** The field's axes that run across and down. Default: x and y. */
  axes?: [number, number];
  /** The axes across and down of other panes of the same size. All are drawn to the one scale that fits each. */
  peers?: number[][];
  frames: Signal<Frame[]>;
  scale: Signal<Scale>;
  output?: 'value' | 'std';
  /** Shows samples as squares even while the field is shown smooth. */
  isData?: boolean;
  /** The part of the field in view; for a slice, with one flat axis. */
  region?: Signal<Region>;
  remark?(): string;
  /** Draws on top of the picture, again whenever one of `marksFollow` changes. */
  marks?(context: CanvasRenderingContext2D): void;
  marksFollow?: Watchable[];
}

/** A frame's colours, as far as they have been computed. */
interface Bitmap {
  canvas: OffscreenCanvas;
  scale: Scale;
  rows: number;
}

/** The picture's box and the colour bar's. The bar goes beside the picture or under it, whichever leaves it larger. */
function layOut([width, height]: number[], aspect: number, widest = width): { box: Box; bar: Box } {
  const [across, down] = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
  const beside = BAR.gap + BAR.thickness + BAR.labels - MARGIN.right;
  const widths = [Math.min(across - beside, down * aspect), Math.min(across, (down - BAR.under) * aspect)];
  const isBeside = widths[0] >= widths[1];
  const best = Math.min(widest, Math.max(...widths));
  const size = { width: Math.max(12, Math.floor(best)), height: Math.max(12, Math.floor(best / aspect)) };
  const x = MARGIN.left + Math.floor((across - size.width - (isBeside ? beside : 0)) / 2);
  const y = MARGIN.top + Math.floor((down - size.height - (isBeside ? 0 : BAR.under)) / 2);
  const bar = isBeside
    ? { x: x + size.width + BAR.gap, y, width: BAR.thickness, height: size.height }
    : { x, y: y + size.height + MARGIN.bottom + 6, width: size.width, height: BAR.thickness };
  return { box: { x, y, ...size }, bar };
}

/** Strokes the current path so that it shows on any colour. */
export function strokeMark(context: CanvasRenderingContext2D, colour = '#fff'): void {
  Object.assign(context, { strokeStyle: '#0006', lineWidth: 2.5 }).stroke();
  Object.assign(context, { strokeStyle: colour, lineWidth: 1 }).stroke();
}

export class Pane {
  readonly surface: Surface;
  readonly axes: [number, number];
  readonly region: Signal<Region>;
  readonly layout: Signal<{ box: Box; bar: Box }>;
  readonly #workspace: Workspace;
  readonly #content: PaneContent;
  readonly #bitmaps = new WeakMap<Frame, Bitmap>();

  constructor(workspace: Workspace, content: PaneContent) {
    const { title, axes = [0, 1], frames, scale, region = workspace.region, marksFollow = [], peers = [] } = content;
    this.#workspace = workspace;
    this.#content = content;
    this.axes = axes;
    this.region = region;
    this.surface = new Surface(title, 'pane', workspace.closed);
    this.layout = derived([this.surface.size], () => {
      const size = this.surface.size.value;
      const { lengths } = workspace;
      const scales = peers.map(([a, b]) => layOut(size, lengths[a] / lengths[b]).box.width / lengths[a]);
      return layOut(size, this.aspect, lengths[axes[0]] * Math.min(...scales));
    });
    const { state, cursor } = workspace;
    this.surface.paint([frames, scale, region, state.pixels, cursor, ...marksFollow], (context) => this.#draw(context));
    // On a narrow screen a finger scrolls the page, until there is something to pan.
    state.zoom.listen(() => this.surface.element.classList.toggle('grabbing', state.zoom.value > 1));
  }

  get aspect(): number {
    const { lengths } = this.#workspace;
    return lengths[this.axes[0]] / lengths[this.axes[1]];
  }

  readonly pointAt = ([x, y]: Position): number[] => {
    const { box } = this.layout.value;
    const shares = [(x - box.x) / box.width, (y - box.y) / box.height];
    return this.region.value.map(([low, high], axis) => low + (high - low) * (shares[this.axes.indexOf(axis)] ?? 0));
  };

  positionOf(point: number[]): Position {
    const { box } = this.layout.value;
    const [across, down] = this.axes.map((axis) => {
      const [low, high] = this.region.value[axis];
      return (point[axis] - low) / (high - low);
    });
    return [box.x + across * box.width, box.y + down * box.height];
  }

  /** The samples that would fill this pane, or undefined while it has no size. */
  wantedGrid(onModelGrid = this.#workspace.isOnGrid): Grid | undefined {
    if (this.surface.size.value[0] === 0) return undefined;
    const { card, engine, state } = this.#workspace;
    const { width, height } = this.layout.value.box;
    const longest = Math.max(width, height);
    const native = Math.max(...this.axes.map((axis) => card.grid[axis])) / state.zoom.value;
    const enough = engine.backend.value?.device === 'webgpu' ? MAX_SIDE : Math.max(WASM_SIDE, native);
    const density = Math.min(devicePixelRatio, Math.min(enough, MAX_SIDE) / longest);
    const region = [...this.region.value];
    const size = region.map(() => 1);
    for (const [i, axis] of this.axes.entries()) {
      const length = card.grid[axis];
      const [from, to] = region[axis].map((at) => indexOf(at, length) + 0.5);
      const [first, end] = [Math.floor(from + 1e-9), Math.ceil(to - 1e-9)];
      size[axis] = Math.max(2, Math.round([width, height][i] * density));
      if (!onModelGrid || end - first > MAX_SIDE) continue;
      size[axis] = end - first;
      region[axis] = [coordinateOf(first - 0.5, length), coordinateOf(end - 0.5, length)];
    }
    return { size, region };
  }

  #draw(context: CanvasRenderingContext2D): void {
    const { title, heading, remark, frames, scale, marks } = this.#content;
    const { box, bar } = this.layout.value;
    const { card } = this.#workspace;
    const unit = physicalUnit(card);
    const [across, down] = this.axes.map((axis) => ({
      window: this.region.value[axis].map((at) => axisReading(card, axis, at)) as Interval,
      log: false,
    }));
    context.fillStyle = palette.value.rule;
    context.fillRect(box.x, box.y, box.width, box.height);
    within(context, box, () => {
      for (const frame of frames.value) this.#drawFrame(context, frame);
      marks?.(context);
      if (unit) drawScaleBar(context, box, across.window[1] - across.window[0], unit);
      this.#drawCursor(context);
    });
    drawFrame(context, box);
    drawAxis(context, box, 'bottom', across);
    drawAxis(context, box, 'rows', down);
    if (unit) drawUnit(context, box, unit);
    drawTitle(context, box, heading?.() ?? title, remark?.());
    drawColourBar(context, bar, scale.value);
  }

  /** A frame is placed by its own region, so that an old one moves with the view until the new one arrives. */
  #drawFrame(context: CanvasRenderingContext2D, frame: Frame): void {
    const { canvas } = this.#bitmapOf(frame);
    const [[left, top], [right, bottom]] = [0, 1].map((end) => this.positionOf(frame.region.map((ends) => ends[end])));
    const isSquares = this.#content.isData || this.#workspace.state.pixels.value;
    context.imageSmoothingEnabled = !isSquares || canvas.width > (right - left) * devicePixelRatio;
    context.drawImage(canvas, left, top, right - left, bottom - top);
  }

  #bitmapOf(frame: Frame): Bitmap {
    const { output = 'value', scale, frames } = this.#content;
    const { channels } = this.#workspace.card;
    const [width, height] = this.axes.map((axis) => frame.size[axis]);
    const bitmap = this.#bitmaps.get(frame) ?? {
      canvas: new OffscreenCanvas(width, height),
      scale: scale.value,
      rows: 0,
    };
    this.#bitmaps.set(frame, bitmap);
    if (bitmap.scale !== scale.value) Object.assign(bitmap, { scale: scale.value, rows: 0 });
    const arrived = Math.floor(frame.filled / width);
    const rows = Math.min(arrived, bitmap.rows + Math.ceil(SAMPLES_PER_FRAME / width));
    const values = frame[output]?.subarray(bitmap.rows * width * channels, rows * width * channels);
    if (!values?.length) return bitmap;
    const pixels = new ImageData(colourise(values, channels, scale.value), width);
    bitmap.canvas.getContext('2d')?.putImageData(pixels, 0, bitmap.rows);
    bitmap.rows = rows;
    if (rows < arrived) frames.value = [...frames.value];
    return bitmap;
  }

  /** The same point is marked in every pane, which ties them together and shows where the keys have moved it. */
  #drawCursor(context: CanvasRenderingContext2D): void {
    const point = this.#workspace.cursor.value;
    if (!point || point.length > 2) return;
    context.beginPath();
    context.arc(...this.positionOf(point), 5, 0, 2 * Math.PI);
    strokeMark(context);
  }
}

/** Arranges the panes that are not hidden in as many columns as makes them largest. */
export function arrange(container: HTMLElement, aspect: number): void {
  const count = container.querySelectorAll(':scope > :not([hidden])').length;
  const { clientWidth, clientHeight } = container;
  const paneWidth = (columns: number): number =>
    layOut([clientWidth / columns, clientHeight / Math.ceil(count / columns)], aspect).box.width *
    // Pictures that are to be compared belong side by side, unless that makes them much smaller.
    (columns === count ? 1.25 : 1);
  const choices = Array.from({ length: count }, (_, i) => i + 1);
  container.style.setProperty('--columns', String(choices.reduce((a, b) => (paneWidth(b) > paneWidth(a) ? b : a), 1)));
}
