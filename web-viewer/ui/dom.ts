/** Elements are only ever built from text nodes, so nothing that a model or a file holds can become markup. */

import { type Watchable, watch } from '../signal.ts';

export type Child = Node | string | false | undefined;

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children.filter((child) => child !== false && child !== undefined));
  return created;
}

/** An element of index.html. */
export function element<T extends HTMLElement = HTMLElement>(selector: string): T {
  const found = document.querySelector<T>(selector);
  if (!found) throw new Error(`internal: the page has no ${selector}`);
  return found;
}

/** Hides `target` whenever `isShown` gives a false value. It is asked again after any of `signals` changes. */
export function showWhile<T extends HTMLElement>(target: T, signals: Watchable[], isShown: () => unknown): T {
  watch(signals, () => {
    target.hidden = !isShown();
  });
  return target;
}

export function row(...children: Child[]): HTMLElement {
  return h('div', { className: 'row' }, ...children);
}

export function stack(...children: Child[]): HTMLElement {
  return h('div', { className: 'stack' }, ...children);
}

export function note(text = '', className: 'note' | 'warning' = 'note'): HTMLElement {
  return h('p', { className }, text);
}

export function sidebar(...panels: Child[]): HTMLElement {
  return h('aside', { ariaLabel: 'Controls' }, ...panels);
}

/** A section of the sidebar. */
export function panel(title: string, ...children: Child[]): HTMLDetailsElement {
  return h('details', { open: true }, h('summary', {}, title), stack(...children));
}

/** The first cell of each row names it. */
export function table(headings: string[], rows: Child[][]): HTMLTableElement {
  const line = ([name, ...cells]: Child[]): HTMLElement =>
    h('tr', {}, h('th', { scope: 'row' }, name), ...cells.map((cell) => h('td', {}, cell)));
  const head = h('tr', {}, ...headings.map((text) => h('th', { scope: 'col' }, text)));
  return h('table', {}, h('thead', {}, head), h('tbody', {}, ...rows.map(line)));
}

/** Fills a list of facts with their terms and definitions. */
export function showFacts(list: HTMLDListElement, rows: [string, string][]): void {
  list.replaceChildren(...rows.flatMap(([term, text]) => [h('dt', {}, term), h('dd', {}, text)]));
}
