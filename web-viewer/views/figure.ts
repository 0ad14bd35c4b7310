/** The pictures and plots on show, with their axes, as one PNG. */
import { pngOnPage } from './surface.ts';

/** The 3D view is left out: WebGL keeps no picture to copy, and it has no axes. */
export function figureOf(stage: HTMLElement): Promise<Blob> {
  const shown = [...stage.querySelectorAll<HTMLCanvasElement>('.surface:not([hidden], .solid, .compass) > canvas')];
  const places = shown.map((canvas) => canvas.getBoundingClientRect());
  const left = Math.min(...places.map((place) => place.left));
  const width = Math.max(...places.map((place) => place.right)) - left;
  // On a narrow screen the controls lie between the pictures, so the rows are stacked afresh.
  const rows = new Map<number, number>();
  let height = 0;
  for (const place of places) {
    if (rows.has(place.top)) continue;
    rows.set(place.top, height);
    height += place.height;
  }
  const pixels = (length: number): number => Math.round(length * devicePixelRatio);
  return pngOnPage(pixels(width), pixels(height), (context) => {
    for (const [i, place] of places.entries()) {
      context.drawImage(shown[i], pixels(place.left - left), pixels(rows.get(place.top) ?? 0));
    }
  });
}
