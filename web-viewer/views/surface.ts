import { Signal, type Watchable, watch } from '../signal.ts';
import { h } from '../ui/dom.ts';
import { palette } from '../ui/theme.ts';

/** Once a frame's drawing has taken this long, the surfaces that remain wait for the next. */
const FRAME_MS = 8;

const due = new Set<() => void>();
let isRequested = false;

function drawSoon(draw?: () => void): void {
  if (draw) due.add(draw);
  if (isRequested || due.size === 0) return;
  isRequested = true;
  requestAnimationFrame((): void => {
    const end = performance.now() + FRAME_MS;
    const turn = [...due];
    try {
      for (const next of turn) {
        due.delete(next);
        next();
        if (performance.now() > end) break;
      }
    } finally {
      isRequested = false;
      drawSoon();
    }
  });
}

/** A PNG of what `draw` puts on the page's background. */
export function pngOnPage(
  width: number,
  height: number,
  draw: (context: OffscreenCanvasRenderingContext2D) => void,
): Promise<Blob> {
  const canvas = new OffscreenCanvas(width, height);
  const context = canvas.getContext('2d') as OffscreenCanvasRenderingContext2D;
  context.fillStyle = palette.value.page;
  context.fillRect(0, 0, width, height);
  draw(context);
  return canvas.convertToBlob();
}

/** A canvas that fills its place in the layout, and is drawn at most once a frame, only after a change. */
export class Surface {
  readonly element: HTMLElement;
  readonly canvas: HTMLCanvasElement;
  /** In CSS pixels; zero while hidden. */
  readonly size = new Signal<[number, number]>([0, 0]);
  readonly #closed: AbortSignal;

  constructor(ariaLabel: string, className: string, closed: AbortSignal) {
    this.canvas = h('canvas', { role: 'img', ariaLabel });
    this.element = h('figure', { className: `surface ${className}` }, this.canvas);
    this.#closed = closed;
    const observer = new ResizeObserver(([{ contentRect }]) => this.size.set([contentRect.width, contentRect.height]));
    observer.observe(this.element);
    closed.addEventListener('abort', () => observer.disconnect());
  }

  /** Calls `draw` in a frame soon after any of `signals`, the size or the theme has changed. */
  onFrame(signals: Watchable[], draw: () => void): void {
    const drawIfShown = (): void => {
      if (this.size.value.every((length) => length > 0)) draw();
    };
    watch([...signals, this.size, palette], () => drawSoon(drawIfShown), this.#closed);
  }

  /** Gives the canvas `density` pixels for each CSS pixel. */
  fit(density = devicePixelRatio): void {
    const [width, height] = this.size.value.map((length) => Math.max(1, Math.round(length * density)));
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
  }

  /** `onFrame` with a cleared 2D context that counts in CSS pixels. */
  paint(signals: Watchable[], draw: (context: CanvasRenderingContext2D) => void): void {
    const context = this.canvas.getContext('2d') as CanvasRenderingContext2D;
    this.onFrame(signals, () => {
      this.fit();
      context.reset();
      context.scale(devicePixelRatio, devicePixelRatio);
      context.font = `11px ${palette.value.font}`;
      draw(context);
    });
  }

  /** The canvas as it is now, on the page's background. */
  snapshot(): Promise<Blob> {
    const { canvas } = this;
    return pngOnPage(canvas.width, canvas.height, (context) => context.drawImage(canvas, 0, 0));
  }
}
