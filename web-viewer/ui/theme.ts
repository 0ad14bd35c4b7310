/** Light and dark. The style sheet holds the colours; canvases get them from here. */
import { Signal } from '../signal.ts';
import { element, h } from './dom.ts';

const names = ['page', 'text', 'muted', 'rule', 'edge', 'accent'] as const;
export type Palette = Record<(typeof names)[number] | 'font', string>;

const STORAGE_KEY = 'fieldcast.theme';

function readPalette(): Palette {
  const probe = document.body.appendChild(h('span'));
  const colours = names.map((name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  });
  probe.remove();
  return { ...Object.fromEntries(colours), font: getComputedStyle(document.body).fontFamily };
}

export const palette = new Signal(readPalette());

/** Storage may be forbidden, and the choice then lasts for this visit. */
function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

export function startTheme(): void {
  const { dataset } = document.documentElement;
  const system = matchMedia('(prefers-color-scheme: dark)');
  const apply = (theme = dataset.theme): void => {
    if (theme) dataset.theme = theme;
    palette.value = readPalette();
  };
  apply(storage()?.getItem(STORAGE_KEY) ?? undefined);
  system.addEventListener('change', () => apply());
  element('#theme').addEventListener('click', () => {
    const isDark = dataset.theme ? dataset.theme === 'dark' : system.matches;
    const theme = isDark ? 'light' : 'dark';
    apply(theme);
    storage()?.setItem(STORAGE_KEY, theme);
  });
}
