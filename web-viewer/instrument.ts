/** Lays out the views and panels that a model's card calls for. */

import { aboutPanel } from './panels/about.ts';
import { savePanel } from './panels/save.ts';
import { seriesBar } from './panels/series-bar.ts';
import { settingsPanel } from './panels/settings.ts';
import { toolbar } from './panels/toolbar.ts';
import { watch } from './signal.ts';
import { h, sidebar } from './ui/dom.ts';
import { imageView } from './views/image-view.ts';
import { signalView } from './views/signal-view.ts';
import type { Intake } from './views/view.ts';
import { volumeView } from './views/volume-view.ts';
import type { Workspace } from './workspace.ts';

export interface Instrument {
  elements: HTMLElement[];
  intake: Intake;
}

const viewsByDimensions = [signalView, imageView, volumeView];

export function buildInstrument(workspace: Workspace): Instrument {
  const { card, engine, entry, closed } = workspace;
  const view = viewsByDimensions[card.grid.length - 1](workspace);
  const stage = h(
    'section',
    { className: 'stage', ariaLabel: 'Field' },
    ...view.stage,
    toolbar(workspace),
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
  // The picture comes first for the keyboard, though the controls are drawn above it and to its left.
  return { elements: [stage, controls], intake: view.intake };
}
