/** The transfer function as a curve with handles, over a histogram of the volume. */

import { clamp } from '../../numerics/numbers.ts';
import { RGB } from '../scale.ts';
import { derived, Signal, watch } from '../signal.ts';
import { select } from '../ui/controls.ts';
import { h, row } from '../ui/dom.ts';
import { handle, listen, type Position, place } from '../ui/gestures.ts';
import { palette } from '../ui/theme.ts';
import { type Box, drawColourBar, drawFrame } from '../views/axes.ts';
import { Surface } from '../views/surface.ts';
import type { Workspace } from '../workspace.ts';
import { MAX_OPACITY_POINTS, type OpacityPoint, opacityAt, opacityPresets } from './opacity.ts';
import { colourMixes, opacitySources } from './slope.ts';

const KEY_STEP = 0.02;

export function presetMenu({ state: { opacity } }: Workspace): HTMLElement {
  const chosen = new Signal('');
  watch([opacity], () => {
    chosen.value = opacityPresets.find(([points]) => String(points) === String(opacity.value))?.[1] ?? 'Edited';
  });
  chosen.listen(() => {
    opacity.value = opacityPresets.find(([, name]) => name === chosen.value)?.[0] ?? opacity.value;
  });
  const names = [...opacityPresets.map(([, name]) => name), 'Edited'];
  const menu = select('Opacity preset', names, chosen);
  menu.options[names.length - 1].disabled = true;
  return h('label', {}, 'Opacity', menu);
}

export function sourceMenus({ state: { opacitySource, colourMix, channel } }: Workspace): HTMLElement {
  const mixes = select('How the slopes of the colours are combined', colourMixes, colourMix);
  watch([opacitySource, channel], () => {
    mixes.hidden = opacitySource.value === 'value' || channel.value !== RGB;
  });
  return row(h('label', {}, 'From', select('What decides the opacity', opacitySources, opacitySource)), mixes);
}

/** @param histogram counts of equal parts of the window */
export function opacityEditor(
  { state: { opacity, opacitySource }, scale, closed }: Workspace,
  histogram: Signal<number[]>,
): HTMLElement {
  const surface = new Surface('Opacity against value', 'transfer', closed);
  const box = derived([surface.size], (): Box => {
    const [width, height] = surface.size.value;
    return { x: 8, y: 8, width: width - 16, height: height - 46 };
  });
  const positionOf = ([at, height]: OpacityPoint): Position => [
    box.value.x + at * box.value.width,
    box.value.y + (1 - height) * box.value.height,
  ];
  const pointAt = ([x, y]: Position): OpacityPoint => [
    (x - box.value.x) / box.value.width,
    1 - (y - box.value.y) / box.value.height,
  ];
  const tidy = ([at, height]: OpacityPoint, low = 0, high = 1): OpacityPoint => [
    Number(clamp(at, low, high).toFixed(3)),
    Number(clamp(height, 0, 1).toFixed(3)),
  ];
  const add = (point: OpacityPoint): void => {
    if (opacity.value.length < MAX_OPACITY_POINTS)
      opacity.value = [...opacity.value, tidy(point)].sort(([a], [b]) => a - b);
  };

  const grips: HTMLElement[] = [];
  function addGrip(index: number): HTMLElement {
    const move = (point: OpacityPoint): void => {
      const points = opacity.value;
      opacity.value = points.with(index, tidy(point, points[index - 1]?.[0], points[index + 1]?.[0]));
    };
    const remove = (): void => {
      if (opacity.value.length <= 2) return;
      opacity.value = opacity.value.toSpliced(index, 1);
      grips[Math.max(0, index - 1)].focus();
    };
    const insert = (): void => {
      const at = (opacity.value[index][0] + (opacity.value[index + 1] ?? opacity.value[index - 1])[0]) / 2;
      add([at, opacityAt(opacity.value, at)]);
    };
    return handle(`Opacity point ${index + 1}`, surface.element, {
      drag: (_, to) => move(pointAt(to)),
      arrow: ([dx, dy]) => move([opacity.value[index][0] + KEY_STEP * dx, opacity.value[index][1] - KEY_STEP * dy]),
      reset: remove,
      keys: { Delete: remove, Backspace: remove, Insert: insert, Enter: insert },
    });
  }
  listen(surface.canvas, { tap: (at) => add(pointAt(at)) });
  surface.canvas.tabIndex = -1;
  watch([opacity, box], () => {
    for (const grip of grips.splice(opacity.value.length)) grip.remove();
    for (const [index, point] of opacity.value.entries()) {
      grips[index] ??= addGrip(index);
      place(grips[index], positionOf(point));
    }
  });

  surface.paint([opacity, scale, histogram], (context) => {
    const { x, y, width, height } = box.value;
    // Logarithmic, because the background of most volumes outnumbers everything else.
    const bars = histogram.value.map((count) => Math.log1p(count));
    const tallest = Math.max(...bars, 1);
    context.beginPath();
    for (const [i, bar] of bars.entries()) {
      context.rect(x + (i * width) / bars.length, y + height, width / bars.length, (-height * bar) / tallest);
    }
    Object.assign(context, { fillStyle: palette.value.rule }).fill();
    drawFrame(context, box.value);
    if (opacitySource.value === 'value')
      drawColourBar(context, { x, y: y + height + 10, width, height: 8 }, scale.value);
    else {
      Object.assign(context, { textBaseline: 'top', fillStyle: palette.value.accent });
      Object.assign(context, { textAlign: 'left' }).fillText('flat', x, y + height + 10);
      Object.assign(context, { textAlign: 'right' }).fillText('steep', x + width, y + height + 10);
    }
    const ends = [0, 1].map((at): OpacityPoint => [at, opacityAt(opacity.value, at)]);
    context.beginPath();
    for (const point of [ends[0], ...opacity.value, ends[1]]) context.lineTo(...positionOf(point));
    Object.assign(context, { strokeStyle: palette.value.accent, lineWidth: 2 }).stroke();
  });
  return surface.element;
}
