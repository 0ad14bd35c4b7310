/** The page for restoring a burst. It is loaded only when frames or a burst model are opened. */

import { IMAGE_TYPES } from '../../formats/page-images.ts';
import { naturalOrder } from '../series.ts';
import './burst.css';
import { clamp } from '../../numerics/numbers.ts';
import type { Engine } from '../engine.ts';
import type { Instrument } from '../instrument.ts';
import { watch } from '../signal.ts';
import { bind, button, dropZone, slider } from '../ui/controls.ts';
import { h, row, sidebar } from '../ui/dom.ts';
import { chooseFiles } from '../ui/files.ts';
import type { ModelBytes } from '../worker/protocol.ts';
import { framesPanel, noisePanel, resultPanel } from './panels.ts';
import { Restoration } from './restoration.ts';
import { SplitView } from './split-view.ts';

function toolbar(state: Restoration, view: SplitView): HTMLElement {
  const { progress, outcome, brightness } = state;
  const zoom = h('output', { ariaLabel: 'Zoom' });
  watch([view.scale], () => zoom.replaceChildren(`${Math.round(100 * view.scale.value)} %`));
  const bar = h('progress', { ariaLabel: 'Restoring' });
  const [stop, again] = [
    button('Stop', () => state.stop()),
    button('Restore', () => state.run(), { className: 'primary' }),
  ];
  watch([progress, outcome], () => {
    bar.value = progress.value ?? 0;
    bar.hidden = stop.hidden = progress.value === undefined;
    again.hidden = !stop.hidden || outcome.value !== undefined;
  });
  return h(
    'div',
    { className: 'toolbar row' },
    row(
      button('Fit', () => view.fit()),
      button('1:1', () => view.zoomBy(1 / view.scale.value)),
      zoom,
    ),
    h(
      'label',
      { title: 'Of the display only' },
      'Brightness',
      slider('Brightness', bind(brightness), { min: 0, max: 6, step: 0.25 }),
    ),
    h('div', { className: 'row running' }, bar, stop, again),
  );
}

function frameBar({ preview, frame }: Restoration): HTMLElement {
  const position = h('input', { type: 'range', min: '0', ariaLabel: 'Frame' });
  const name = h('output');
  const moveTo = (index: number): void => frame.set(clamp(index, 0, Number(position.max)));
  position.addEventListener('input', () => moveTo(position.valueAsNumber));
  watch([preview, frame], () => {
    const frames = preview.value?.frames ?? [];
    Object.assign(position, { max: String(frames.length - 1), value: String(frame.value) });
    name.textContent = `${frame.value + 1} of ${frames.length}: ${frames[frame.value]?.name}`;
  });
  const steps = [button('Back', () => moveTo(frame.value - 1)), button('Next', () => moveTo(frame.value + 1))];
  return h('div', { className: 'series row' }, ...steps, position, name);
}

/** Without `model`, the shipped one that suits the frames is used. */
export function buildBurstPage(engine: Engine, model: ModelBytes | undefined, closed: AbortSignal): Instrument {
  const state = new Restoration(engine, model, closed);
  const view = new SplitView(state, closed);
  const loadFrames = (files: File[]): void => {
    state.frame.value = 0;
    state.files.value = files.toSorted((a, b) => naturalOrder(a.name, b.name));
    view.fit();
  };
  const browse = (): void => chooseFiles({ accept: IMAGE_TYPES, multiple: true }, loadFrames);
  const hint = 'Several shots of one scene. The first by name is the view kept. They stay in this browser.';
  const zone = dropZone('Drop the frames of a burst here', hint, 'Choose frames…', browse);
  const invitation = h('div', { className: 'welcome' }, zone);
  const parts = [view.element, toolbar(state, view), frameBar(state)];
  const stage = h('section', { className: 'stage restoring', ariaLabel: 'Burst' }, invitation, ...parts);
  watch([state.preview], () => {
    invitation.hidden = state.preview.value !== undefined;
    for (const part of parts) part.hidden = !invitation.hidden;
  });
  watch([state.progress], () => stage.setAttribute('aria-busy', String(state.progress.value !== undefined)));
  const controls = sidebar(framesPanel(state, browse), noisePanel(state), resultPanel(state));
  return { elements: [stage, controls], intake: { types: IMAGE_TYPES, takesSeveral: true, take: loadFrames } };
}
