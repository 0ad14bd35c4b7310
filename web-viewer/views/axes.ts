/** Ticks, titles and colour bars around a picture or a plot. */
import { colormap } from '../../formats/colormap.ts';
import { tickLabel, ticks } from '../../numerics/ticks.ts';
import { type Axis, normaliser, RGB, type Scale, shownWindow } from '../scale.ts';
import { palette } from '../ui/theme.ts';

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** On `left` values rise upwards, as in a plot; on `rows` they rise downwards, as in an image. */
export type Side = 'bottom' | 'left' | 'rows' | 'right';

const TICK = 4;
/** Asking for fewer often gives one, which is no scale. */
const FEWEST_TICKS = 3;

/** Draws the ticks of one side and their labels. `withGrid` carries each across the box. */
export function drawAxis(context: CanvasRenderingContext2D, box: Box, side: Side, axis: Axis, withGrid = false): void {
  const { window, log } = shownWindow(axis);
  const unit = normaliser(axis);
  const { muted, edge, rule } = palette.value;
  const isAcross = side === 'bottom';
  const fill = (colour: string, ...rectangle: [number, number, number, number]): void => {
    context.fillStyle = colour;
    context.fillRect(...rectangle);
  };
  context.textAlign = isAcross ? 'center' : side === 'right' ? 'left' : 'right';
  context.textBaseline = isAcross ? 'top' : 'middle';
  const room = isAcross ? box.width / 64 : box.height / (withGrid ? 28 : 52);
  for (const value of ticks(window, Math.max(FEWEST_TICKS, room), log)) {
    const share = unit(value);
    const x = Math.round(box.x + share * (box.width - 1));
    const y = Math.round(box.y + (side === 'rows' ? share : 1 - share) * (box.height - 1));
    const [right, bottom] = [box.x + box.width, box.y + box.height];
    if (withGrid && isAcross) fill(rule, x, box.y, 1, box.height);
    else if (withGrid) fill(rule, box.x, y, box.width, 1);
    if (isAcross) fill(edge, x, bottom, 1, TICK);
    else fill(edge, side === 'right' ? right : box.x - TICK, y, TICK, 1);
    context.fillStyle = muted;
    if (isAcross) context.fillText(tickLabel(value), x, bottom + TICK + 3);
    else context.fillText(tickLabel(value), side === 'right' ? right + TICK + 3 : box.x - TICK - 3, y + 1);
  }
}

/** A title above the box's left end, and a quieter remark above its right end if there is room. */
export function drawTitle(context: CanvasRenderingContext2D, box: Box, title: string, remark = ''): void {
  const { text, muted, font } = palette.value;
  context.save();
  Object.assign(context, { textAlign: 'left', textBaseline: 'alphabetic', fillStyle: text, font: `600 12px ${font}` });
  context.fillText(title, box.x, box.y - 8);
  const room = box.width - context.measureText(title).width - 12;
  Object.assign(context, { textAlign: 'right', fillStyle: muted, font: `11px ${font}` });
  if (context.measureText(remark).width <= room) context.fillText(remark, box.x + box.width, box.y - 8);
  context.restore();
}

export function drawFrame(context: CanvasRenderingContext2D, { x, y, width, height }: Box): void {
  Object.assign(context, { strokeStyle: palette.value.edge, lineWidth: 1 });
  context.strokeRect(x - 0.5, y - 0.5, width + 1, height + 1);
}

/** Fills the box with a scale's colours, along its longer side. */
function drawRamp(context: CanvasRenderingContext2D, { x, y, width, height }: Box, scale: Scale): void {
  const colours = colormap(scale.channel === RGB ? 'gray' : scale.colormap);
  const gradient =
    width > height
      ? context.createLinearGradient(x, 0, x + width, 0)
      : context.createLinearGradient(0, y + height, 0, y);
  for (let level = 0; level < 256; level += 5) {
    gradient.addColorStop(level / 255, `rgb(${colours.subarray(3 * level, 3 * level + 3).join(' ')})`);
  }
  context.fillStyle = gradient;
  context.fillRect(x, y, width, height);
}

export function drawColourBar(context: CanvasRenderingContext2D, box: Box, scale: Scale): void {
  drawRamp(context, box, scale);
  drawFrame(context, box);
  drawAxis(context, box, box.width > box.height ? 'bottom' : 'right', scale);
}

/** A label in the picture's top left corner. Its colours are fixed, since it lies on the colour map. */
export function drawCaution(context: CanvasRenderingContext2D, { x, y }: Box, text: string): void {
  Object.assign(context, { fillStyle: '#f0b45e', textAlign: 'left', textBaseline: 'middle' });
  context.fillRect(x + 4, y + 4, context.measureText(text).width + 10, 18);
  context.fillStyle = '#1b2027';
  context.fillText(text, x + 9, y + 14);
}

/** A bar of a round length in the picture's bottom left corner. `span` is the picture's width in `unit`. */
export function drawScaleBar(context: CanvasRenderingContext2D, box: Box, span: number, unit: string): void {
  const [, length] = ticks([0, span], 6);
  if (!length || box.height < 48) return;
  const text = `${tickLabel(length)} ${unit}`;
  const width = (box.width * length) / span;
  const [x, y] = [box.x + 10, box.y + box.height - 12];
  context.fillStyle = '#000a';
  context.fillRect(x - 5, y - 18, Math.max(width, context.measureText(text).width) + 10, 25);
  Object.assign(context, { fillStyle: '#fff', textAlign: 'left', textBaseline: 'alphabetic' });
  context.fillRect(x, y, width, 3);
  context.fillText(text, x, y - 5);
}

/** Names the unit of both axes, in the corner between them. */
export function drawUnit(context: CanvasRenderingContext2D, { x, y, height }: Box, unit: string): void {
  Object.assign(context, { fillStyle: palette.value.muted, textAlign: 'right', textBaseline: 'top' });
  context.fillText(unit, x - 12, y + height + TICK + 3, 26);
}

/** Runs `draw` with everything outside the box masked. */
export function within(context: CanvasRenderingContext2D, box: Box, draw: () => void): void {
  context.save();
  context.beginPath();
  context.rect(box.x, box.y, box.width, box.height);
  context.clip();
  draw();
  context.restore();
}
