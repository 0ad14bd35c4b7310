/** Loading, painting and keeping a reference image. */

import { IMAGE_TYPES } from '../../formats/page-images.ts';
import { clamp } from '../../numerics/numbers.ts';
import type { ModelCard } from '../../runtime/model/card.ts';
import { latestOnly } from '../feed.ts';
import { isSearchable } from '../kinds.ts';
import type { Reference } from '../reference.ts';
import { watch } from '../signal.ts';
import { bind, button, checkbox, numberBox, slider, toggle } from '../ui/controls.ts';
import { h, note, panel, row } from '../ui/dom.ts';
import { chooseFiles } from '../ui/files.ts';
import { clearMessage, report } from '../ui/message.ts';
import type { Workspace } from '../workspace.ts';

/** Chooses one image of a file that holds several, counting from 0 as NumPy does. */
function stackRow(reference: Reference): HTMLElement {
  const { stack } = reference;
  const load = latestOnly(async (index: number) => {
    if (stack.value) await reference.load(stack.value.file, clamp(Math.round(index), 0, stack.value.count - 1));
  });
  const range = note();
  const box = numberBox(
    'Image of the stack',
    { source: stack, get: () => stack.value?.index ?? 0, set: load },
    undefined,
    1,
  );
  const line = row('Image', box, range);
  watch([stack], () => {
    line.hidden = !stack.value;
    range.textContent = stack.value ? `0 to ${stack.value.count - 1}` : '';
  });
  return line;
}

function fileMenu(reference: Reference): HTMLElement {
  const { files } = reference;
  const menu = h('select', { ariaLabel: 'Reference file' });
  const show = (): void => {
    const { all = [], chosen } = files.value ?? {};
    menu.replaceChildren(...all.map((file) => h('option', { selected: file === chosen }, file.name)));
  };
  menu.addEventListener('change', () => {
    clearMessage();
    if (files.value) reference.load(files.value.all[menu.selectedIndex]).catch(report).finally(show);
  });
  watch([files], show);
  return menu;
}

function hintFor(card: ModelCard): string {
  if (card.kind === 'superres') return 'Load a frame to see it beside the result, or the true image to see the error.';
  return isSearchable(card)
    ? 'Load or paint an image to compare with, or to search for.'
    : 'Load an image to compare with.';
}

export function referencePanel({ card, closed }: Workspace, reference: Reference): HTMLElement {
  const load = (): void =>
    chooseFiles({ accept: IMAGE_TYPES, multiple: true }, (files) => {
      clearMessage();
      reference.offer(files).catch(report);
    });
  const keep = button('Keep', () => reference.keep().catch(report));
  keep.title = 'Make the present prediction the reference';
  const clear = button('Clear', () => reference.set(undefined));
  const size = slider('Brush size', bind(reference.brush), { min: 1, max: 25, step: 0.5 });
  const undo = button('Undo', () => reference.undo());
  watch([reference.earlier], () => Object.assign(undo, { disabled: reference.earlier.value.length === 0 }));
  const onKey = ({ key, ctrlKey, metaKey, shiftKey, target }: KeyboardEvent): void => {
    if (key === 'z' && (ctrlKey || metaKey) && !shiftKey && !(target instanceof HTMLInputElement)) reference.undo();
  };
  addEventListener('keydown', onKey, { signal: closed });
  const brush = row(h('label', { className: 'spacer' }, 'Brush', size), toggle('Erase', reference.erasing), undo);
  const levels = checkbox('Match the shape, at any brightness', reference.anyBrightness, 'Fit a gain and a background');
  const origin = note();
  watch([reference.image, reference.origin, reference.painting], () => {
    origin.textContent = reference.origin.value || hintFor(card);
    clear.disabled = !reference.image.value;
    levels.hidden = !reference.image.value || reference.isBefore;
    brush.hidden = !reference.painting.value;
  });
  const actions = row(
    button('Load…', load),
    isSearchable(card) && toggle('Paint', reference.painting),
    card.params.length > 0 && keep,
    clear,
  );
  return panel(
    card.kind === 'superres' ? 'Before and after' : 'Reference',
    actions,
    brush,
    fileMenu(reference),
    origin,
    stackRow(reference),
    levels,
  );
}
