/** Saves the field, at any size, as a picture or as values. */

import { InputError } from '../../formats/errors.ts';
import type { Region } from '../../numerics/image/grid.ts';
import { Signal, watch } from '../signal.ts';
import { button, select } from '../ui/controls.ts';
import { h, panel, row, showWhile } from '../ui/dom.ts';
import { download } from '../ui/files.ts';
import { clearMessage, report } from '../ui/message.ts';
import { figureOf } from '../views/figure.ts';
import type { Extent, View } from '../views/view.ts';
import type { Workspace } from '../workspace.ts';

type Product = 'png' | 'npy' | 'std';

function openAxes(region: Region): number[] {
  return [...region.keys()].filter((axis) => region[axis][0] !== region[axis][1]);
}

/** Samples along every axis of the field, from text that gives those of the axes that are not flat. */
function parseSize(text: string, region: Region): number[] {
  const axes = openAxes(region);
  const sides = text.trim().split(/\s*[x×*,]\s*/i);
  if (sides.length !== axes.length || !sides.every((side) => /^[1-9]\d*$/.test(side))) {
    throw new InputError(`The size "${text}" is not usable: give one like ${axes.map(() => 256).join(' x ')}.`);
  }
  return region.map((_, axis) => Number(sides[axes.indexOf(axis)] ?? 1));
}

export function savePanel(workspace: Workspace, { extents, snapshot }: View, stage: HTMLElement): HTMLElement {
  const { card, engine, subject, scale, hasStd, closed } = workspace;
  const extent = new Signal(extents[0]);
  const running = new Signal<AbortController | undefined>(undefined);
  const size = h('input', {
    type: 'text',
    ariaLabel: 'Size',
    title: 'Samples along each axis',
    className: 'spacer',
    size: 8,
  });
  const progress = h('progress', { ariaLabel: 'Saving', className: 'spacer' });

  function render(product: Product, region: Region, signal: AbortSignal): Promise<Blob> {
    if (product === 'png' && snapshot && openAxes(region).length !== 2) return snapshot();
    const request = { ...subject.value, region, size: parseSize(size.value, region), std: product === 'std' };
    const onProgress = (value: number): void => void Object.assign(progress, { value });
    const colours = product === 'png' ? scale.value : undefined;
    return engine.call('save', { ...request, scale: colours }, { signal, onProgress });
  }
  async function save(product: Product): Promise<void> {
    const name = `${workspace.stem}${extent.value.suffix}${product === 'std' ? '-std.npy' : `.${product}`}`;
    clearMessage();
    progress.value = 0;
    running.value = new AbortController();
    try {
      download(await render(product, extent.value.region(), AbortSignal.any([running.value.signal, closed])), name);
    } catch (error) {
      report(error);
    }
    running.value = undefined;
  }

  const saver = (text: string, product: Product): HTMLElement => button(text, () => running.value ?? save(product));
  const figure = button(
    'Save figure',
    () => figureOf(stage).then((blob) => download(blob, `${workspace.stem}-figure.png`), report),
    { title: 'The pictures and plots on show, with their axes' },
  );
  const cancel = button('Cancel', () => running.value?.abort());
  const status = row(progress, cancel);
  showWhile(status, [running], () => running.value);
  watch([extent], () => {
    size.value = openAxes(extent.value.region())
      .map((axis) => card.grid[axis])
      .join(' x ');
  });
  const choices = extents.map((choice): [Extent, string] => [choice, choice.label]);
  return panel(
    'Save',
    row(select('What to save', choices, extent), size),
    row(saver('Save PNG', 'png'), saver('Save .npy', 'npy'), hasStd && saver('Save σ', 'std'), figure),
    status,
  );
}
