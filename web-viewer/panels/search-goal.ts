/** What a search is asked for: its target, and its limits. Empty boxes ask for nothing. */

import { InputError } from '../../formats/errors.ts';
import type { FigureName } from '../../runtime/beam/figures.ts';
import type { ModelCard } from '../../runtime/model/card.ts';
import { formatNumber } from '../../runtime/model/settings.ts';
import type { InvertOptions } from '../../runtime/search/options.ts';
import { isBeam } from '../kinds.ts';
import { Signal } from '../signal.ts';
import { select } from '../ui/controls.ts';
import { h, note, showWhile, stack, table } from '../ui/dom.ts';

export const FIGURE_LABELS: [FigureName, string][] = [
  ['centroidX', 'Centroid x, px'],
  ['centroidY', 'Centroid y, px'],
  ['rmsX', 'RMS size x, px'],
  ['rmsY', 'RMS size y, px'],
  ['correlation', 'Correlation'],
  ['total', 'Total'],
  ['peak', 'Peak'],
];

export type SearchLimits = Pick<InvertOptions, 'bounds' | 'maxStep' | 'constraints' | 'keep' | 'minimise'>;

export interface SearchGoal {
  element: HTMLElement;
  /** Whether the target is beam figures, and not the reference. */
  isFigures: Signal<boolean>;
  /** Counts the changes to anything that is asked. */
  edits: Signal<number>;
  /** These two throw if a box holds what is not a number. */
  figures(): Partial<Record<FigureName, number>>;
  limits(): SearchLimits;
}

function textBox(ariaLabel: string, placeholder: string): HTMLInputElement {
  return h('input', { type: 'text', ariaLabel, placeholder, spellcheck: false });
}

function readNumber({ value, ariaLabel }: HTMLInputElement): number | undefined {
  if (!value.trim()) return undefined;
  const number = Number(value.replace('−', '-'));
  if (Number.isFinite(number)) return number;
  throw new InputError(`${ariaLabel} is "${value}": give a number such as 2.5, or leave the box empty.`);
}

function filledIn(boxes: [string, HTMLInputElement][]): Record<string, number> {
  const given = boxes.filter(([, box]) => readNumber(box) !== undefined);
  return Object.fromEntries(given.map(([name, box]) => [name, Number(readNumber(box))]));
}

function readList({ value }: HTMLInputElement): string[] {
  return value.split(';').filter((text) => text.trim());
}

function limitsForm(card: ModelCard): { element: HTMLElement; read(): SearchLimits } {
  const rows = card.params.map(({ name, min, max }) => ({
    name,
    min,
    max,
    low: textBox(`Lowest ${name}`, formatNumber(min, max - min)),
    high: textBox(`Highest ${name}`, formatNumber(max, max - min)),
    step: textBox(`Largest step of ${name}`, 'any'),
  }));
  const [first, second] = card.params.map(({ name }) => name);
  const constraints = textBox('Limits between settings', second ? `|${first}-${second}|<=3` : `${first}<=3`);
  const keep = textBox('Limits on beam figures', 'total>=4e5; rmsX<=6');
  const summary = h('summary', {}, 'Limits');
  const form = stack(
    table(
      ['Setting', 'Lowest', 'Highest', 'Step'],
      rows.map(({ name, low, high, step }) => [name, low, high, step]),
    ),
    note('A step is the largest move from where the setting is when the search starts.'),
    h('label', { className: 'stack' }, 'Limits between settings', constraints),
    isBeam(card) && h('label', { className: 'stack' }, 'Limits on beam figures', keep),
  );
  // Limits that are folded away still hold.
  form.addEventListener('input', () => {
    const count = [...form.querySelectorAll('input')].filter(({ value }) => value.trim()).length;
    summary.textContent = count > 0 ? `Limits (${count} set)` : 'Limits';
  });
  const read = (): SearchLimits => ({
    bounds: Object.fromEntries(
      rows
        .map(({ name, min, max, low, high }) => [name, [readNumber(low), readNumber(high)], [min, max]] as const)
        .filter(([, ends]) => ends.some((end) => end !== undefined))
        .map(([name, [low, high], [min, max]]): [string, [number, number]] => [name, [low ?? min, high ?? max]]),
    ),
    maxStep: filledIn(rows.map(({ name, step }) => [name, step])),
    constraints: readList(constraints),
    keep: readList(keep),
  });
  return { element: h('details', { className: 'inner' }, summary, form), read };
}

export function searchGoal(card: ModelCard): SearchGoal {
  const isFigures = new Signal(false);
  const minimised = new Signal<FigureName | undefined>(undefined);
  const edits = new Signal(0);
  const boxes = FIGURE_LABELS.map(([name, label]): [string, HTMLInputElement] => [
    name,
    textBox(`Wanted ${label}`, 'any'),
  ]);
  const sizes = FIGURE_LABELS.filter(([name]) => name.startsWith('rms'));
  const minimise = select<FigureName | undefined>(
    'Minimise',
    [
      [undefined, 'Minimise nothing'],
      ...sizes.map(([name, label]): [FigureName, string] => [name, `Minimise ${label.replace(', px', '')}`]),
    ],
    minimised,
  );
  const figures = stack(
    table(
      ['Figure', 'Wanted'],
      FIGURE_LABELS.map(([, label], i) => [label, boxes[i][1]]),
    ),
    minimise,
  );
  showWhile(figures, [isFigures], () => isFigures.value);
  const targets: [boolean, string][] = [
    [false, 'Match the reference'],
    [true, 'Reach beam figures'],
  ];
  const limits = limitsForm(card);
  const element = stack(isBeam(card) && select('Target', targets, isFigures), figures, limits.element);
  element.addEventListener('input', () => edits.set(edits.value + 1));
  return {
    element,
    isFigures,
    edits,
    figures: () => filledIn(boxes),
    limits: () => ({ ...limits.read(), minimise: isFigures.value ? minimised.value : undefined }),
  };
}
