/** Inverse search: finds the settings at which the field matches the reference. */

import { formatNumber, type Settings, settingsRow } from '../../runtime/model/settings.ts';
import type { Inversion } from '../../runtime/search/invert.ts';
import type { Reference } from '../reference.ts';
import { Signal, watch } from '../signal.ts';
import { button } from '../ui/controls.ts';
import { h, note, panel, row, stack } from '../ui/dom.ts';
import { clearMessage, report } from '../ui/message.ts';
import { palette } from '../ui/theme.ts';
import { drawPlot } from '../views/plot.ts';
import { Surface } from '../views/surface.ts';
import type { SearchProgress } from '../worker/protocol.ts';
import type { Workspace } from '../workspace.ts';

/** Residuals below this are rounding, and would only squeeze the plot. */
const PLOT_FLOOR = 1e-4;

function percent(share: number): string {
  return share < PLOT_FLOOR ? 'under 0.01 %' : `${formatNumber(Number((100 * share).toPrecision(2)))} %`;
}

function convergencePlot({ closed }: Workspace, course: Signal<SearchProgress[]>): HTMLElement {
  const surface = new Surface('Residual against evaluations', 'convergence', closed);
  watch([course], () => Object.assign(surface.element, { hidden: course.value.length === 0 }));
  surface.paint([course], (context) => {
    const steps = course.value;
    const residuals = steps.map(({ relativeResidual }) => 100 * Math.max(relativeResidual, PLOT_FLOOR));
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

function verdict({ stop, verdict, relativeResidual, evaluations }: Inversion): string {
  const outcome =
    stop === 'cancelled'
      ? 'Stopped'
      : { reached: 'Reached', uncertain: 'Uncertain', unreachable: 'Not reached' }[verdict];
  return `${outcome}: residual ${percent(relativeResidual)} after ${evaluations} evaluations.`;
}

function findings(result: Inversion, apply: (params: Settings) => void): HTMLElement[] {
  const bounds = Object.entries(result.activeBounds).map(([name, end]) => `${name} (${end})`);
  const warnings = [
    ...(bounds.length > 0 ? [`At the end of the trained range: ${bounds.join(', ')}.`] : []),
    ...result.undetermined.map(({ description }) => `The reference does not determine ${description}.`),
    ...result.warnings,
  ];
  const choices = [result, ...result.alternatives].map(({ params, relativeResidual }, index) =>
    button(String(index + 1), () => apply(params), { title: `Residual ${percent(relativeResidual)}` }),
  );
  return [
    ...warnings.map((text) => note(text, 'warning')),
    ...(choices.length > 1 ? [row(note('Solutions'), ...choices)] : []),
  ];
}

export function searchPanel(workspace: Workspace, reference: Reference): HTMLElement {
  const { card, state, engine, subject, closed } = workspace;
  const running = new Signal<AbortController | undefined>(undefined);
  const course = new Signal<SearchProgress[]>([]);
  const status = h('p', { role: 'status' });
  const details = stack();
  const apply = (params: Settings): void => {
    for (const [index, value] of settingsRow(card, params).entries()) {
      if (!state.locked[index].value) state.params[index].value = value;
    }
  };
  const show = (progress: SearchProgress): void => {
    course.value = [...course.value, progress];
    apply(progress.params);
  };
  const forget = (): void => {
    course.value = [];
    status.textContent = '';
    details.replaceChildren();
  };

  async function search(): Promise<void> {
    const target = reference.image.value;
    if (!target) return;
    const controller = new AbortController();
    const locked = card.params.flatMap(({ name }, i) => (state.locked[i].value ? [[name, state.params[i].value]] : []));
    const request = {
      ...subject.value,
      target,
      fixed: Object.fromEntries(locked),
      anyBrightness: reference.anyBrightness.value,
    };
    clearMessage();
    forget();
    running.value = controller;
    status.textContent = 'Searching…';
    try {
      const result = await engine.call('search', request, {
        signal: AbortSignal.any([controller.signal, closed]),
        onProgress: show,
      });
      // A result says nothing about a reference that has changed since.
      if (reference.image.value !== target) return;
      show(result);
      status.textContent = verdict(result);
      details.append(...findings(result, apply));
    } catch (error) {
      forget();
      report(error);
    } finally {
      running.value = undefined;
    }
  }

  const action = button('', () => (running.value ? running.value.abort() : search()), { className: 'primary' });
  const hint = note();
  watch([reference.image], () => {
    running.value?.abort();
    forget();
  });
  watch([running, reference.image, ...state.locked], () => {
    const free = state.locked.filter((locked) => !locked.value).length;
    action.textContent = running.value ? 'Stop' : 'Find settings';
    action.disabled = !running.value && (!reference.image.value || free === 0);
    hint.textContent = reference.image.value
      ? `${free} of ${card.params.length} settings unlocked`
      : 'Needs a reference';
  });
  return panel('Inverse search', row(action, hint), convergencePlot(workspace, course), status, details);
}
