/** Lays out the views and panels that a model's card calls for. */
import { isSearchable } from './kinds.ts';
import { aboutPanel } from './panels/about.ts';
import { savePanel } from './panels/save.ts';
import { seriesBar } from './panels/series-bar.ts';
import { settingsPanel } from './panels/settings.ts';
import { toolbar } from './panels/toolbar.ts';
import { watch } from './signal.ts';
import { h, sidebar } from './ui/dom.ts';
import { imageView } from './views/image-view.ts';
import { signalView } from './views/signal-view.ts';
import { volumeView } from './views/volume-view.ts';
import type { Workspace } from './workspace.ts';

export interface Instrument {
  elements: HTMLElement[];
  loadReferences?(files: File[]): Promise<void>;
  /** Several images are then targets, and not a burst. */
  hasSearch?: boolean;
  /** Only the burst page has it. */
  loadFrames?(files: File[]): void;
}

const viewsByDimensions = [signalView, imageView, volumeView];

export function buildInstrument(workspace: Workspace): Instrument {
  const { card, engine, entry, closed } = workspace;
  const view = viewsByDimensions[card.grid.length - 1](workspace);
  const stage = h(
    'section',
    { className: 'stage', ariaLabel: 'Field' },
    toolbar(workspace),
    ...view.stage,
    entry.sources.length > 1 && seriesBar(workspace),
    h('dl', { className: 'readouts' }, ...view.readouts),
  );
  watch([engine.busy], () => stage.setAttribute('aria-busy', String(engine.busy.value)), closed);
  const controls = sidebar(
    card.params.length > 0 && settingsPanel(workspace),
    ...view.panels,
    savePanel(workspace, view, stage),
    aboutPanel(workspace),
  );
  // The picture comes first for the keyboard, though the controls are drawn to its left.
  return { elements: [stage, controls], loadReferences: view.loadReferences, hasSearch: isSearchable(card) };
}
