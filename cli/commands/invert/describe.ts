/** The result of a search in words, on one screen. `--json` and `-o` have the rest. */

import type { ModelCard, Param } from '../../../runtime/model/card.ts';
import {
  formatInterval,
  formatNumber,
  formatSetting,
  percent,
  type Settings,
} from '../../../runtime/model/settings.ts';
import type { Inversion } from '../../../runtime/search/invert.ts';
import { describeFigures } from '../../shared/describe.ts';
import { columns } from '../../shared/output.ts';

const MAX_ROWS = 12;
const MAX_IN_LINE = 8;
const HEADLINES = {
  reached: 'The target is reached with:',
  uncertain: 'It is UNCERTAIN whether the target is reached: the model cannot tell. The nearest match is:',
  unreachable: 'The target is NOT reachable. The nearest match is:',
};

function shareMoved({ name, min, max, default: usual }: Param, settings: Settings): number {
  return Math.abs(settings[name] - usual) / (max - min) || 0;
}

/** At most so many settings: those that are farthest from their defaults, in the card's order. */
function leading(params: Param[], settings: Settings, most: number): Param[] {
  const chosen = params.toSorted((a, b) => shareMoved(b, settings) - shareMoved(a, settings)).slice(0, most);
  return params.filter((param) => chosen.includes(param));
}

function inLine(params: Param[], settings: Settings): string {
  const words = leading(params, settings, MAX_IN_LINE).map(
    ({ name, min, max }) => `${name}=${formatNumber(settings[name], max - min)}`,
  );
  return `${words.join(' ')}${params.length > words.length ? ' ...' : ''}`;
}

/** @param isExact give every digit, because rounding could carry an answer over a hard limit that it lies on */
export function describeInversion({ params }: ModelCard, result: Inversion, isExact = false): string[] {
  const { residual, relativeResidual, gain, background, onBeam, figures, undetermined, alternatives } = result;
  const shown = leading(params, result.params, MAX_ROWS);
  const rows = shown.map((param) => {
    const { name, unit } = param;
    const bound = Object.hasOwn(result.activeBounds, name) && (result.activeBounds[name] === 'min' ? 'lower' : 'upper');
    const value = isExact ? `${result.params[name]} ${unit}` : formatSetting(param, result.params[name]);
    return [name, value, formatInterval(param, result.intervals[name]), bound ? `at its ${bound} bound` : ''];
  });
  const others = params.filter((param) => !shown.includes(param)).map((param) => shareMoved(param, result.params));
  const nearness = `within ${percent(Math.max(0, ...others))} of their ranges of their defaults`;
  const misfit = onBeam
    ? `On the beam it is ${percent(onBeam.residual)} off; up to ${percent(onBeam.tolerance)} can count as reached. ` +
      `Residual ${formatNumber(residual)} rms.`
    : `Residual ${percent(relativeResidual)}.`;
  const brief = undetermined.length <= 2 ? undetermined.filter(({ description }) => description.length < 100) : [];
  return [
    HEADLINES[result.verdict],
    ...columns([['setting', 'value', '95 % interval', ''], ...rows]),
    ...(others.length > 0 ? [`The other ${others.length} settings are ${nearness}: see --json or -o.`] : []),
    `${misfit} Search: ${result.method}, ${result.stop} after ${result.evaluations} predictions.`,
    ...(figures ? describeFigures(figures) : []),
    ...(gain !== 1 || background !== 0
      ? [`Fitted gain ${formatNumber(gain)}, background ${formatNumber(background)}.`]
      : []),
    ...brief.map(({ description }) => `The target cannot determine ${description}.`),
    ...alternatives
      .slice(0, 3)
      .map((other) => `About as good (residual ${formatNumber(other.residual)}): ${inLine(params, other.params)}`),
    ...result.warnings.map((warning) => `Warning: ${warning}`),
  ];
}

export function describeInversions(card: ModelCard, results: Inversion[], isExact: boolean): string[] {
  if (results.length === 1) return describeInversion(card, results[0], isExact);
  const rows = results
    .slice(0, MAX_ROWS)
    .map(({ verdict, params, onBeam }, i) => [
      String(i + 1),
      verdict,
      percent(onBeam?.residual ?? 0),
      inLine(card.params, params),
    ]);
  const counts = Object.keys(HEADLINES).map(
    (verdict) => `${results.filter((result) => result.verdict === verdict).length} ${verdict}`,
  );
  const warned = results.flatMap(({ warnings }, i) => (warnings.length > 0 ? [`target ${i + 1}: ${warnings[0]}`] : []));
  return [
    ...columns([['target', 'verdict', 'off', 'settings'], ...rows]),
    `Of ${results.length} targets: ${counts.join(', ')}. --json has them all, with their intervals and alternatives.`,
    ...warned
      .slice(0, 1)
      .map((text) => `Warning, ${text}${warned.length > 1 ? ` ${warned.length - 1} more targets have warnings.` : ''}`),
  ];
}
