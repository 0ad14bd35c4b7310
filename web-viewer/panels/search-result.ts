/** What a search found. Its verdict is shown only while the settings are those that it was given for. */

import type { ModelCard } from '../../runtime/model/card.ts';
import { formatInterval, formatNumber, formatSetting, percent, settingsCsv } from '../../runtime/model/settings.ts';
import type { Inversion, Solution } from '../../runtime/search/invert.ts';
import { watch } from '../signal.ts';
import { button } from '../ui/controls.ts';
import { type Child, h, note, row, stack, table } from '../ui/dom.ts';
import { download } from '../ui/files.ts';
import type { Workspace } from '../workspace.ts';
import { FIGURE_LABELS } from './search-goal.ts';

const VERDICTS = {
  reached: ['Reached', ''],
  uncertain: ['Uncertain', 'The model cannot tell whether these settings give the target.'],
  unreachable: ['Not reached', 'This is the nearest match that was found within the limits.'],
};

function solutionTable({ params }: ModelCard, solution: Solution): HTMLElement {
  return table(
    ['Setting', 'Found', '95 % interval'],
    params.map((param) => [
      param.name,
      formatSetting(param, solution.params[param.name]),
      formatInterval(param, solution.intervals[param.name]),
    ]),
  );
}

/** All that is known only of the first solution. */
function findings({ verdict, onBeam, figures = {}, activeBounds, undetermined, warnings }: Inversion): Child[] {
  const bounds = Object.entries(activeBounds).map(([name, end]) => `${name} (${end})`);
  const found = FIGURE_LABELS.filter(([name]) => name in figures).map(([name, label]) => [
    label,
    formatNumber(Number(figures[name])),
  ]);
  return [
    note(VERDICTS[verdict][1]),
    onBeam &&
      note(
        'The residual counts the whole picture, noise included, but the verdict goes by the beam alone. ' +
          `There it is ${percent(onBeam.residual)} off; up to ${percent(onBeam.tolerance)} can count as reached.`,
      ),
    ...[
      ...(bounds.length > 0 ? [`At a limit or the end of the trained range: ${bounds.join(', ')}.`] : []),
      ...undetermined.map(({ description }) => `The target does not determine ${description}.`),
      ...warnings,
    ].map((text) => note(text, 'warning')),
    found.length > 0 && table(['Figure', 'Predicted'], found),
  ];
}

export function resultView(workspace: Workspace, result: Inversion, forgotten: AbortSignal): HTMLElement {
  const { card, state, subject, stem } = workspace;
  const solutions = [result, ...result.alternatives];
  const differing = ({ params }: Solution): number[] =>
    [...card.params.keys()].filter((i) => state.params[i].value !== params[card.params[i].name]);
  const apply = ({ params }: Solution): void => {
    for (const [i, { name }] of card.params.entries()) state.params[i].value = params[name];
  };
  const choices = solutions.map((solution, i) =>
    button(solutions.length > 1 ? String(i + 1) : 'Restore the solution', () => apply(solution), {
      title: `Residual ${percent(solution.relativeResidual)}`,
    }),
  );
  const save = button('Save CSV', () => {
    const rows = solutions.map(({ params }) => params);
    download(new Blob([settingsCsv(card, rows)], { type: 'text/csv' }), `${stem}-settings.csv`);
  });
  const status = h('p', { role: 'status' });
  const details = stack();
  const outcome = result.stop === 'cancelled' ? 'Stopped' : VERDICTS[result.verdict][0];

  function show(): void {
    const index = solutions.findIndex((solution) => differing(solution).length === 0);
    for (const [i, choice] of choices.entries()) {
      choice.disabled = differing(solutions[i]).some((setting) => state.locked[setting].value);
      if (solutions.length > 1) choice.ariaPressed = String(i === index);
      else choice.hidden = i === index;
    }
    const locks =
      choices.some(({ disabled }) => disabled) && note('A solution that would move a locked setting is greyed.');
    status.className = index === 0 ? `verdict ${result.verdict}` : 'verdict';
    if (index < 0) {
      status.textContent = 'The settings have moved since the search.';
      details.replaceChildren(stack(locks));
      return;
    }
    const residual = `residual ${percent(solutions[index].relativeResidual)}`;
    status.textContent =
      index === 0
        ? `${outcome}: ${residual} after ${result.evaluations} evaluations.`
        : `Solution ${index + 1}: ${residual}, against ${percent(result.relativeResidual)} for the first.`;
    details.replaceChildren(
      stack(locks, solutionTable(card, solutions[index]), ...(index === 0 ? findings(result) : [])),
    );
  }
  watch([subject, ...state.locked], show, forgotten);
  return stack(status, row(solutions.length > 1 && note('Solutions'), ...choices, save), details);
}
