/** One frame on the left of a divider and the result on its right, with pan and zoom. */

import { clamp } from '../../numerics/numbers.ts';
import { Signal, watch } from '../signal.ts';
import { h } from '../ui/dom.ts';
import { listen, type Position } from '../ui/gestures.ts';
import { within } from '../views/axes.ts';
import { Surface } from '../views/surface.ts';
import type { Preview } from '../worker/protocol.ts';

/** Screen pixels for one of the result's, at most. */
const MAX_SCALE = 64;
const KEY_PAN = 48;
const KEY_SPLIT = 0.02;

export interface Pictures {
  preview: Signal<Preview | undefined>;
  result: Signal<ImageBitmap | undefined>;
  frame: Signal<number>;
  /** In stops. It changes the display alone. */
  brightness: Signal<number>;
}

export class SplitView {
  readonly element: HTMLElement;
  /** Screen pixels for one of the result's. */
  readonly scale = new Signal(1);
  /** Times the size at which the whole picture fits. */
  readonly #zoom = new Signal(1);
  /** The point in the middle of the view, as shares of the picture's sides. */
  readonly #centre = new Signal<Position>([0.5, 0.5]);
  /** The divider, as a share of the view's width. */
  readonly #split = new Signal(0.5);
  readonly #surface: Surface;
  readonly #pictures: Pictures;

  constructor(pictures: Pictures, closed: AbortSignal) {
    const { preview, result, frame, brightness } = pictures;
    this.#pictures = pictures;
    this.#surface = new Surface('A frame, and the restored image', 'burst', closed);
    const { element, canvas } = this.#surface;
    this.element = element;
    const step = (by: number) => (): void =>
      frame.set(clamp(frame.value + by, 0, (preview.value?.frames.length ?? 1) - 1));
    listen(canvas, {
      drag: (from, to) => this.#pan([from[0] - to[0], from[1] - to[1]]),
      zoom: (factor, at) => this.zoomBy(factor, at),
      arrow: ([x, y]) => this.#pan([KEY_PAN * x, KEY_PAN * y]),
      reset: () => this.fit(),
      keys: { PageUp: step(-1), PageDown: step(1) },
    });
    const [before, after] = ['before', 'after'].map((side) => h('span', { className: `tag ${side}` }));
    const divider = this.#divider(closed);
    element.append(before, after, divider);
    const label = (): void => {
      before.textContent = `Frame ${frame.value + 1}`;
      after.textContent = 'Restored';
      after.hidden = divider.hidden = !result.value;
      canvas.style.filter = brightness.value ? `brightness(${2 ** (brightness.value / 2.2)})` : '';
    };
    watch([frame, result, brightness], label, closed);
    this.#surface.paint([preview, result, frame, this.#zoom, this.#centre, this.#split], (context) =>
      this.#draw(context),
    );
  }

  fit(): void {
    this.#zoom.value = 1;
    this.#centre.value = [0.5, 0.5];
  }

  /** The point under `at` stays there. */
  zoomBy(factor: number, at?: Position): void {
    const before = this.#zoom.value;
    const fitted = this.#layout().scale / before;
    this.#zoom.value = clamp(before * factor, Math.min(1, 1 / fitted), Math.max(1, MAX_SCALE / fitted));
    const offsets = this.#surface.size.value.map((length, axis) => (at ? at[axis] - length / 2 : 0));
    this.#pan(offsets.map((offset) => offset * (this.#zoom.value / before - 1)));
  }

  #divider(closed: AbortSignal): HTMLElement {
    const divider = h('div', { className: 'divider', role: 'slider', ariaLabel: 'Before and after' });
    const moveTo = (share: number): void => this.#split.set(clamp(share, 0, 1));
    const drag = (_: Position, [x]: Position): void => moveTo(x / this.#surface.size.value[0]);
    listen(divider, { drag, arrow: ([x]) => moveTo(this.#split.value + KEY_SPLIT * x) }, this.element);
    const place = (): void => {
      divider.style.left = `${100 * this.#split.value}%`;
      divider.ariaValueNow = String(Math.round(100 * this.#split.value));
    };
    watch([this.#split], place, closed);
    return divider;
  }

  /** The picture's sides on the screen, and its centre held so that no more background shows than must. */
  #layout(): { scale: number; sides: number[]; centre: number[] } {
    const { frames, scale: enlargement = 1 } = this.#pictures.preview.value ?? {};
    const { width = 1, height = 1 } = frames?.[0].picture ?? {};
    const [view, pixels] = [this.#surface.size.value, [width * enlargement, height * enlargement]];
    const scale = this.#zoom.value * Math.min(view[0] / pixels[0], view[1] / pixels[1]);
    const sides = pixels.map((length) => length * scale);
    const margins = sides.map((side, axis) => Math.min(0.5, view[axis] / side / 2));
    return { scale, sides, centre: this.#centre.value.map((at, axis) => clamp(at, margins[axis], 1 - margins[axis])) };
  }

  #pan(pixels: number[]): void {
    const { sides, centre } = this.#layout();
    this.#centre.value = [centre[0] + pixels[0] / sides[0], centre[1] + pixels[1] / sides[1]];
  }

  #draw(context: CanvasRenderingContext2D): void {
    const { preview, result, frame } = this.#pictures;
    if (!preview.value) return;
    const { scale, sides, centre } = this.#layout();
    const [width, height] = this.#surface.size.value;
    const [left, top] = [width / 2 - centre[0] * sides[0], height / 2 - centre[1] * sides[1]];
    this.scale.value = scale;
    const drawWithin = (picture: ImageBitmap, from: number, to: number, shift: number): void => {
      const x = Math.max(from, left);
      within(context, { x, y: top, width: Math.max(0, to - x), height: sides[1] }, () => {
        // Smoothing would hide the very noise that is being compared.
        context.imageSmoothingEnabled = (devicePixelRatio * sides[0]) / picture.width < 1;
        context.drawImage(picture, left - shift, top - shift, sides[0], sides[1]);
      });
    };
    const split = result.value ? Math.round(width * this.#split.value) : width;
    // A RAW frame's pixel j lies on the result's pixel 4j, not in the middle of four.
    drawWithin(preview.value.frames[frame.value].picture, 0, split, (scale * (preview.value.scale - 1)) / 2);
    if (result.value) drawWithin(result.value, split, width, 0);
  }
}
