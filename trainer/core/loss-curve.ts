/** The loss of every stage of a run, side by side on one logarithmic axis. */
import type { Figure } from '../../runtime/report/figure.ts';
import { addPlot, COLOURS, type Series } from '../../runtime/report/plot.ts';
import { CHARACTER, faint, text } from '../../runtime/report/svg.ts';
import type { History } from './run.ts';

interface Wording {
  /** What the stages' validation measured, for the legend. */
  validated?: string;
  /** A stage's stored name in plain words. Neighbours that are called the same are marked as one. */
  nameOf?(stage: string): string;
}

export function addLossCurve(figure: Figure, history: History, wording: Wording = {}): void {
  const { validated = 'held out', nameOf = String } = wording;
  const stages = history.filter(({ log }) => log.length > 0);
  const starts = [0];
  for (const [i, { log }] of stages.entries()) starts.push(starts[i] + log[log.length - 1].seconds);
  const series: Series[] = stages.map(({ log }, i) => ({
    label: i === 0 ? 'training' : '',
    x: log.map(({ seconds }) => starts[i] + seconds),
    y: log.map(({ loss }) => Math.log10(loss)),
    colour: COLOURS[0],
  }));
  const checks = stages.flatMap(({ log }) => log.map(({ validation = Number.NaN }) => Math.log10(validation)));
  if (checks.some(Number.isFinite)) {
    const x = series.flatMap((stage) => Array.from(stage.x ?? []));
    series.push({ label: `● ${validated}`, x, y: checks, dots: true, colour: COLOURS[1] });
  }
  const total = starts[stages.length];
  const phases = stages
    .map(({ stage }, i) => ({ name: nameOf(stage), start: starts[i] }))
    .filter(({ name }, i, all) => name !== all[i - 1]?.name);
  const footnotes: string[] = [];
  addPlot(figure, {
    title: phases.length > 1 ? '' : 'Training',
    xLabel: 'seconds of training',
    yLabel: 'loss',
    series,
    across: [0, total],
    isLog: true,
    annotate: (x) =>
      (phases.length > 1 ? phases : []).map(({ name, start }, i) => {
        const room = x(phases[i + 1]?.start ?? total) - x(start);
        const number = footnotes.length + 1;
        const fits = name.length * CHARACTER < room;
        if (!fits && room > CHARACTER) footnotes.push(`${number}: ${name}`);
        const label = fits ? name : room > CHARACTER ? String(number) : '';
        return `<path d="M${x(start)} 12v186" stroke="#98a2b3"/>${text(label, x(start) + 2, 22, faint('start'))}`;
      }),
  });
  if (footnotes.length > 0) figure.addPhrases('', footnotes);
}
