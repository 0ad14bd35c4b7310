/** The image that the field is compared with and searched for: loaded, painted, or kept from the field itself. */

import { product } from '../formats/array.ts';
import type { Image } from '../formats/image.ts';
import { gridCoords } from '../numerics/image/grid.ts';
import { shrinkToFit } from '../numerics/image/resize.ts';
import { clamp } from '../numerics/numbers.ts';
import { indexOf } from '../runtime/model/positions.ts';
import { MAX_REFERENCE_PIXELS } from './comparison.ts';
import { Signal } from './signal.ts';
import { fullWindow } from './state.ts';
import type { Workspace } from './workspace.ts';

const MAX_PAINTED_PIXELS = 2 ** 16;
const MAX_UNDO = 32;
/** A larger model is kept, and its beam figures are measured, on a coarser grid. */
export const MAX_WHOLE_PIXELS = 2 ** 18;

export class Reference {
  readonly image = new Signal<Image | undefined>(undefined);
  /** Where it came from, in words. */
  readonly origin = new Signal('');
  /** Set if its file holds several images. */
  readonly stack = new Signal<{ file: File; index: number; count: number } | undefined>(undefined);
  /** The files that were given together, of which one is the reference. */
  readonly files = new Signal<{ all: File[]; chosen: File } | undefined>(undefined);
  /** The reference before each of the latest strokes. */
  readonly earlier = new Signal<{ image: Image; origin: string }[]>([]);
  /** Compare and search by shape alone, with gain and background free. */
  readonly anyBrightness = new Signal(false);
  readonly painting = new Signal(false);
  readonly erasing = new Signal(false);
  /** The brush's radius, in per cent of the picture's longer side. */
  readonly brush = new Signal(6);
  readonly #workspace: Workspace;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.painting.listen(() => {
      if (!this.painting.value || this.image.value) return;
      const { grid, channels } = workspace.card;
      const size = shrinkToFit(grid, MAX_PAINTED_PIXELS);
      const data = new Float32Array(product(size) * channels).fill(fullWindow(workspace.card)[0]);
      this.set({ data, size, channels }, 'Painted', true);
    });
  }

  /**
   * Whether it is one of the frames that a superres model was made from.
   * It is then shown, but is no truth to measure by.
   */
  get isBefore(): boolean {
    const { kind, grid } = this.#workspace.card;
    const [truthWidth] = shrinkToFit(grid, MAX_REFERENCE_PIXELS);
    return kind === 'superres' && (this.image.value?.size[0] ?? truthWidth) < truthWidth;
  }

  set(image: Image | undefined, origin = '', anyBrightness = false): void {
    this.image.value = image;
    this.origin.value = origin;
    this.stack.value = undefined;
    this.files.value = undefined;
    this.earlier.value = [];
    this.anyBrightness.value = anyBrightness;
    if (!image) this.painting.value = false;
  }

  /** Takes the whole field, at the present settings. */
  async keep(): Promise<void> {
    const { engine, card, subject, closed } = this.#workspace;
    const size = shrinkToFit(card.grid, MAX_WHOLE_PIXELS);
    const { value } = await engine.call('points', { ...subject.value, coords: gridCoords(size) }, { signal: closed });
    this.set({ data: value, size, channels: card.channels }, `Kept from the prediction, ${size.join(' × ')}`);
  }

  /** Loads the first, and keeps the others to choose from. */
  offer(files: File[]): Promise<void> {
    return this.load(files[0], 0, files);
  }

  async load(file: File, index = 0, all = this.files.value?.all ?? []): Promise<void> {
    const { engine, card, closed } = this.#workspace;
    const { image, isDrawing, count, storedSize } = await engine.call(
      'picture',
      { file, index, card },
      { signal: closed },
    );
    const stretch = storedSize[0] / storedSize[1] / (card.grid[0] / card.grid[1]);
    const remarks = [
      `${file.name}, ${storedSize.join(' × ')}`,
      product(storedSize) > product(image.size) && `binned to ${image.size.join(' × ')}`,
      Math.abs(stretch - 1) > 0.02 && "stretched to the model's shape",
      isDrawing && "shades 0 to 255 mapped to the model's range",
    ];
    const isSameFile = this.stack.value?.file === file;
    this.painting.value = false;
    this.set(image, remarks.filter(Boolean).join('; '), isSameFile ? this.anyBrightness.value : isDrawing);
    if (count > 1) this.stack.value = { file, index, count };
    if (all.length > 1) this.files.value = { all, chosen: file };
  }

  /** All that is painted from now until the next call is undone together. */
  beginStroke(): void {
    const image = this.image.value;
    if (image) this.earlier.value = [...this.earlier.value, { image, origin: this.origin.value }].slice(-MAX_UNDO);
  }

  undo(): void {
    const last = this.earlier.value.at(-1);
    if (!last) return;
    this.earlier.value = this.earlier.value.slice(0, -1);
    this.image.value = last.image;
    this.origin.value = last.origin;
  }

  /** A soft stroke between two points of the field. */
  stroke(from: number[], to: number[]): void {
    const image = this.image.value;
    if (!image) return;
    const { size, channels } = image;
    const data = image.data.slice();
    const [low, high] = fullWindow(this.#workspace.card);
    const radius = Math.max(0.8, (this.brush.value / 100) * Math.max(...size));
    const [[x0, y0], [x1, y1]] = [from, to].map((point) => point.map((at, axis) => indexOf(at, size[axis])));
    const reach = (a: number, b: number, length: number): number[] =>
      [Math.min(a, b) - 2.5 * radius, Math.max(a, b) + 2.5 * radius].map((at) => clamp(Math.round(at), 0, length - 1));
    const [[left, right], [top, bottom]] = [reach(x0, x1, size[0]), reach(y0, y1, size[1])];
    const [dx, dy] = [x1 - x0, y1 - y0];
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const along = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0, 0, 1);
        const ink = (high - low) * Math.exp(-((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2) / radius ** 2);
        for (let i = (y * size[0] + x) * channels, end = i + channels; i < end; i++) {
          data[i] = this.erasing.value
            ? Math.min(data[i], Math.max(low, high - 2 * ink))
            : Math.max(data[i], low + ink);
        }
      }
    }
    this.image.value = { ...image, data };
    if (!this.origin.value.startsWith('Painted')) this.origin.value = `Painted over: ${this.origin.value}`;
  }
}
