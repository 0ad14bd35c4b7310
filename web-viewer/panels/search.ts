/** Inverse search: finds the settings at which the field matches the reference, or has some beam figures. */

import { type Settings, settingsRow } from '../../runtime/model/settings.ts';
import { fileAt, nameAt } from '../library.ts';
import type { Reference } from '../reference.ts';
import { Signal, watch } from '../signal.ts';
import { button } from '../ui/controls.ts';
import { h, note, panel, row, showWhile, stack } from '../ui/dom.ts';
import { clearMessage, report } from '../ui/message.ts';
import { palette } from '../ui/theme.ts';
import { drawPlot } from '../views/plot.ts';
import { Surface } from '../views/surface.ts';
import type { SearchProgress } from '../worker/protocol.ts';
import type { Workspace } from '../workspace.ts';
import { searchGoal } from './search-goal.ts';
import { resultView } from './search-result.ts';

/** Residuals below this are rounding. */
const RESIDUAL_FLOOR = 1e-4;

function convergencePlot({ closed }: Workspace, course: Signal<SearchProgress[]>): HTMLElement {
  const surface = new Surface('Residual against evaluations', 'convergence', closed);
  showWhile(surface.element, [course], () => course.value.length > 0);
  surface.paint([course], (context) => {
    const steps = course.value;
    const residuals = steps.map(({ relativeResidual }) => 100 * Math.max(relativeResidual, RESIDUAL_FLOOR));
    const [width, height] = surface.size.value;
    drawPlot(
      context,
      { x: 32, y: 22, width: Math.floor(width) - 42, height: Math.floor(height) - 42 },
      {
        title: 'Residual, %',
        remark: 'against evaluations',
        x: [0, steps.at(-1)?.evaluations ?? 1],
        y: { window: [Math.min(1, 0.6 * Math.min(...residuals)), Math.max(100, ...residuals)], log: true },
        curves: [
          { count: steps.length, x: (i) => steps[i].evaluations, y: (i) => residuals[i], colour: palette.value.accent },
        ],
      },
    );
  });
  return surface.element;
}

export function searchPanel(workspace: Workspace, reference: Reference): HTMLElement {
  const { card, state, engine, subject, closed } = workspace;
  const running = new Signal<AbortController | undefined>(undefined);
  const course = new Signal<SearchProgress[]>([]);
  const goal = searchGoal(card);
  const outcome = stack();
  /** Aborts when the question changes, since an answer to the old one says nothing about it. */
  let question = new AbortController();
  const apply = (params: Settings): void => {
    for (const [index, value] of settingsRow(card, params).entries()) {
      if (!state.locked[index].value) state.params[index].value = value;
    }
  };
  const forget = (): void => {
    question.abort();
    question = new AbortController();
    course.value = [];
    outcome.replaceChildren();
  };

  async function search(): Promise<void> {
    clearMessage();
    forget();
    const forgotten = AbortSignal.any([question.signal, closed]);
    const show = (progress: SearchProgress): void => {
      if (forgotten.aborted) return;
      course.value = [...course.value, progress];
      apply(progress.params);
    };
    try {
      const target = goal.isFigures.value ? { figures: goal.figures() } : reference.image.value;
      if (!target) return;
      const locked = card.params.flatMap(({ name }, i) =>
        state.locked[i].value ? [[name, state.params[i].value]] : [],
      );
      const anyBrightness = !goal.isFigures.value && reference.anyBrightness.value;
      const options = {
        ...goal.limits(),
        fixed: Object.fromEntries(locked),
        freeGain: anyBrightness,
        freeBackground: anyBrightness,
      };
      running.value = new AbortController();
      outcome.append(h('p', { role: 'status' }, 'Searching…'));
      const result = await engine.call(
        'search',
        { ...subject.value, target, options },
        { signal: AbortSignal.any([running.value.signal, forgotten]), onProgress: show },
      );
      show(result);
      if (!forgotten.aborted) outcome.replaceChildren(resultView(workspace, result, forgotten));
    } catch (error) {
      forget();
      report(error);
    } finally {
      running.value = undefined;
    }
  }

  /** Loads the image that the address offers with `?target=`, and searches for it. */
  async function tryTarget(address: string): Promise<void> {
    await reference.offer([await fileAt(address)]);
    goal.isFigures.value = false;
    // After the watchers of the target, which would forget this search.
    await Promise.resolve();
    await search();
  }

  const offered = new URLSearchParams(location.search).get('target') ?? '';
  const offer = button(`Find the settings of ${nameAt(offered)}`, () => tryTarget(offered).catch(report), {
    className: 'primary',
  });
  showWhile(offer, [reference.image, running], () => offered && !reference.image.value && !running.value);
  const action = button('', () => (running.value ? running.value.abort() : search()), { className: 'primary' });
  const hint = note();
  watch([goal.edits], forget);
  watch([reference.image, reference.anyBrightness], () => goal.isFigures.value || forget());
  watch([running, reference.image, goal.isFigures, ...state.locked], () => {
    const free = state.locked.filter((locked) => !locked.value).length;
    const hasTarget = goal.isFigures.value || reference.image.value;
    action.textContent = running.value ? 'Stop' : 'Find settings';
    action.disabled = !running.value && (!hasTarget || free === 0);
    hint.textContent = hasTarget ? `${free} of ${card.params.length} settings unlocked` : 'Needs a reference';
  });
  return panel('Inverse search', offer, goal.element, row(action, hint), outcome, convergencePlot(workspace, course));
}
