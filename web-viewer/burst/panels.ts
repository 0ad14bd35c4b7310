/** The sidebar of the burst page. */

import type { Encoding } from '../../runtime/burst/frames.ts';
import { type Signal, watch } from '../signal.ts';
import { button, checkbox, numberBox, select } from '../ui/controls.ts';
import { h, note, panel, row, showFacts, showWhile } from '../ui/dom.ts';
import { download } from '../ui/files.ts';
import type { Restoration } from './restoration.ts';

const encodings: [Encoding | undefined, string][] = [
  [undefined, 'Tell from the files'],
  ['srgb', 'sRGB'],
  ['linear', 'Linear'],
  ['raw', 'Packed RAW: R, G, G, B'],
  ['raw-opencv', 'Packed RAW, saved by OpenCV'],
  ['mosaic', 'RGGB mosaic'],
];

export function framesPanel({ encoding, preview, outcome }: Restoration, browse: () => void): HTMLElement {
  const notes = note();
  watch([preview, outcome], () =>
    notes.replaceChildren([preview, outcome].flatMap(({ value }) => value?.notes ?? []).join(' ')),
  );
  return panel(
    'Frames',
    row(button('Choose frames…', browse)),
    h('label', {}, 'Encoding', select('Encoding', encodings, encoding)),
    notes,
  );
}

export function noisePanel({ measuresNoise, read, shot, preview }: Restoration): HTMLElement {
  const box = (name: string, source: Signal<number>): HTMLElement => {
    const set = (value: number): void => {
      if (value < 0 || value > 1) return;
      measuresNoise.value = false;
      source.value = value;
    };
    return h('label', {}, name, numberBox(`${name} noise`, { source, get: () => source.value, set }));
  };
  const element = panel(
    'Noise',
    checkbox('Measure it from the frames', measuresNoise),
    row(box('Read', read), box('Shot', shot)),
    note('Variance = read² + shot × value, on linear values from 0 to 1. Raise them for a smoother result.'),
  );
  // A RAW model takes no noise level.
  showWhile(element, [preview], () => preview.value?.scale === 1);
  return element;
}

export function resultPanel({ outcome, preview }: Restoration): HTMLElement {
  const saver = (text: string, kind: 'asStored' | 'asShown', suffix: string): HTMLElement =>
    button(text, () => {
      const stem = preview.value?.frames[0].name.replace(/\.\w+(, image \d+)?$/, '');
      if (outcome.value) download(outcome.value[kind], `${stem}-${suffix}.png`);
    });
  const list = h('dl');
  const element = panel(
    'Result',
    list,
    row(saver('Save PNG', 'asStored', 'restored'), saver('Save as 8-bit sRGB', 'asShown', 'restored-srgb')),
    note("The first keeps the frames' own depth and encoding."),
  );
  watch([outcome], () => {
    element.hidden = !outcome.value;
    if (!outcome.value) return;
    const { picture, modelName } = outcome.value;
    showFacts(list, [
      ['Size', `${picture.width} × ${picture.height}`],
      ['Model', modelName],
    ]);
  });
  return element;
}
