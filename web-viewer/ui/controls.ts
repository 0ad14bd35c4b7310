/** Form controls, each tied to a signal in both directions. */

import { clamp } from '../../numerics/numbers.ts';
import { formatNumber } from '../../runtime/model/settings.ts';
import { type Signal, watch } from '../signal.ts';
import { type Child, h, note } from './dom.ts';

type Look = { className?: string; title?: string };

export function button(text: string, onclick: () => unknown, look: Look = {}): HTMLButtonElement {
  return h('button', { type: 'button', ...look, onclick: () => void onclick() }, text);
}

export function toggle(content: Child, signal: Signal<boolean>, title = ''): HTMLButtonElement {
  const control = h('button', { type: 'button', title }, content);
  control.addEventListener('click', () => signal.set(!signal.value));
  watch([signal], () => control.setAttribute('aria-pressed', String(signal.value)));
  return control;
}

export function checkbox(text: string, signal: Signal<boolean>, title = ''): HTMLElement {
  const input = h('input', { type: 'checkbox' });
  input.addEventListener('change', () => signal.set(input.checked));
  watch([signal], () => Object.assign(input, { checked: signal.value }));
  return h('label', { title }, input, text);
}

/** Each choice is a value and its text, or a name that is both. */
export function select<T>(
  ariaLabel: string,
  given: readonly ([T, string] | (T & string))[],
  signal: Signal<T>,
): HTMLSelectElement {
  const choices = given.map((choice): [T, string] => (typeof choice === 'string' ? [choice, choice] : choice));
  const menu = h('select', { ariaLabel, title: ariaLabel }, ...choices.map(([, text]) => h('option', {}, text)));
  menu.addEventListener('change', () => signal.set(choices[menu.selectedIndex][0]));
  watch([signal], () => {
    menu.selectedIndex = choices.findIndex(([value]) => value === signal.value);
  });
  return menu;
}

/** A number that is read from somewhere and written back, such as one end of a window. */
export interface NumberBinding {
  source: Signal<unknown>;
  get(): number;
  set(value: number): void;
}

export function bind(signal: Signal<number>): NumberBinding {
  return { source: signal, get: () => signal.value, set: (value) => signal.set(value) };
}

/**
 * What is not a number, or is refused by `set`, springs back. `span` decides how many digits are shown. An arrow key
 * adds `step`: by default, a round share of `span` or else of the value.
 */
export function numberBox(
  ariaLabel: string,
  { source, get, set }: NumberBinding,
  span?: () => number,
  step?: number,
): HTMLInputElement {
  const input = h('input', { type: 'number', step: 'any', ariaLabel });
  const show = (): void => {
    // What was typed stays as it was typed, with all its digits.
    if (input.valueAsNumber !== get()) input.value = formatNumber(get(), span?.());
  };
  input.addEventListener('change', () => {
    if (Number.isFinite(Math.fround(input.valueAsNumber))) set(input.valueAsNumber);
    show();
  });
  input.addEventListener('keydown', (event) => {
    const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!sign) return;
    event.preventDefault();
    const from = Number.isFinite(input.valueAsNumber) ? input.valueAsNumber : get();
    const size = step ?? 10 ** Math.floor(Math.log10((span?.() ?? 0) / 100 || Math.abs(from) / 10 || 0.001));
    set(Number((from + sign * size).toPrecision(12)));
    show();
  });
  watch([source], show);
  return input;
}

export interface SliderRange {
  min: number;
  max: number;
  step: number;
}

export function slider(
  ariaLabel: string,
  { source, get, set }: NumberBinding,
  { min, max, step }: SliderRange,
): HTMLInputElement {
  // The element runs over whole multiples of `step`, so that it lands on round numbers whatever the range's ends are.
  const [first, last] = [Math.floor(min / step + 1e-9), Math.ceil(max / step - 1e-9)];
  const input = h('input', { type: 'range', min: String(first), max: String(last), ariaLabel, disabled: min === max });
  input.addEventListener('input', () => {
    set(clamp(Number((input.valueAsNumber * step).toPrecision(12)), min, max));
  });
  watch([source], () => {
    input.value = String(get() / step);
    input.ariaValueText = formatNumber(get(), max - min);
  });
  return input;
}

/** A name, a slider, a number box and a unit, as one line of a `.sliders` grid. */
export function sliderRow(name: string, unit: string, binding: NumberBinding, range: SliderRange): HTMLElement {
  const title = `${name}: ${formatNumber(range.min)} to ${formatNumber(range.max)} ${unit}`;
  return h(
    'div',
    { className: name.length > 12 ? 'slider long' : 'slider', title },
    h('span', {}, name),
    slider(name, binding, range),
    numberBox(`${name} value`, binding, () => range.max - range.min, range.step),
    h('span', { className: 'note' }, unit),
  );
}

/** Asks for files, with a button for those who would rather not drop them. */
export function dropZone(title: string, hint: string, action: string, browse: () => void): HTMLElement {
  return h(
    'div',
    { className: 'drop stack' },
    h('h2', {}, title),
    note(hint),
    button(action, browse, { className: 'primary' }),
  );
}

interface Readout {
  element: HTMLElement;
  /** The remark follows the label. */
  show(text?: string, remark?: string): void;
}

/** A labelled figure in the strip under the picture. */
export function readout(label: string, className = ''): Readout {
  const term = h('dt', {}, label);
  const value = h('dd', {}, '–');
  return {
    element: h('div', { className }, term, value),
    show(text = '–', remark?: string): void {
      term.textContent = remark ? `${label}, ${remark}` : label;
      value.textContent = text;
    },
  };
}
