/** The time slider and play button of a series of volumes. Each step is a model, opened when it is first shown. */
import type { OpenModel } from '../engine.ts';
import { latestOnly } from '../feed.ts';
import { watch } from '../signal.ts';
import { bind, button, slider } from '../ui/controls.ts';
import { h } from '../ui/dom.ts';
import type { Workspace } from '../workspace.ts';

/** Play is no faster than this, and otherwise as fast as the steps can be drawn: none is skipped. */
const STEP_MS = 160;

export function seriesBar({ entry, state, engine, current, playing, closed }: Workspace): HTMLElement {
  const { sources } = entry;
  const { step } = state;
  const first = current.value;
  const opened = new Map<number, OpenModel>([[0, first]]);
  const label = h('output', { ariaLive: 'off' });
  let [shownStep, shownAt] = [0, 0];

  const show = latestOnly(async (index: number) => {
    const { name, read } = sources[index];
    try {
      const model = opened.get(index) ?? (await engine.open({ bytes: await read(), name }, closed, first.model));
      opened.set(index, model);
      current.value = model;
      [shownStep, shownAt] = [index, performance.now()];
      label.textContent = `${name}  ·  ${index + 1} of ${sources.length}`;
    } catch (error) {
      playing.value = false;
      step.value = shownStep;
      throw error;
    }
  });
  watch([step], () => show(step.value));

  const play = button('', () => playing.set(!playing.value), { className: 'primary' });
  const advance = (): void => {
    const isDrawn = shownStep === step.value && !engine.busy.value;
    if (isDrawn && performance.now() - shownAt >= STEP_MS) step.value = (step.value + 1) % sources.length;
  };
  let timer: number | undefined;
  watch([playing], () => {
    play.textContent = playing.value ? 'Pause' : 'Play';
    clearInterval(timer);
    if (playing.value) timer = window.setInterval(advance, 20);
  });
  closed.addEventListener('abort', () => clearInterval(timer));
  const time = slider('Time step', bind(step), { min: 0, max: sources.length - 1, step: 1 });
  return h('div', { className: 'series row' }, play, time, label);
}
