/** What the page shows before a model is open. */
import { burstEntry, type Entry } from '../library.ts';
import { dropZone } from '../ui/controls.ts';
import { type Child, h, note, row } from '../ui/dom.ts';

function card(...children: Child[]): HTMLElement {
  return h('div', { className: 'welcome stack' }, ...children);
}

function entryButton(entry: Entry, choose: (entry: Entry) => void): HTMLElement {
  const card = entry.sources[0]?.card;
  const kind = entry.sources.length > 1 ? `${entry.sources.length} volumes` : card?.kind;
  return h(
    'button',
    { type: 'button', className: 'entry', onclick: () => choose(entry) },
    h('strong', {}, entry.title),
    card &&
      h('span', { className: 'note' }, kind === 'burst' ? 'restores bursts' : `${kind}, ${card.grid.join(' × ')}`),
  );
}

export function welcome(entries: Entry[], choose: (entry: Entry) => void, browse: () => void): HTMLElement {
  const hint = 'A .onnx file made by fieldcast, or a folder of volumes. It runs in this browser and is not uploaded.';
  return card(
    dropZone('Drop a model here', hint, 'Choose a file…', browse),
    ...[...new Set([...entries, burstEntry])].map((entry) => entryButton(entry, choose)),
  );
}

export function waiting(title: string): HTMLElement {
  return card(h('p', { role: 'status' }, `Opening ${title}…`), h('progress', { ariaLabel: 'Opening' }));
}

/** The token is kept in memory only, so it is asked for again after a reload. */
export function askToken(container: HTMLElement, wasRefused: boolean): Promise<string> {
  // A header cannot hold other characters.
  const input = h('input', {
    type: 'password',
    ariaLabel: 'Token',
    required: true,
    pattern: '[ -~]+',
    className: 'spacer',
  });
  const form = h('form', {}, row(input, h('button', { className: 'primary' }, 'Connect')));
  const hint = wasRefused
    ? note('That token was refused.', 'warning')
    : note('It was set when the server was started.');
  container.replaceChildren(card(h('h2', {}, 'This server needs its token'), hint, form));
  input.focus();
  return new Promise((resolve) => {
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      resolve(input.value.trim());
    });
  });
}
