/** The loss of every stage of a run, side by side on one logarithmic axis. */
import { CHARACTER, FAINT, type Figure, text } from '../../runtime/report/figure.ts';
import { addPlot, COLOURS, type Series } from '../../runtime/report/plot.ts';
import type { History } from './run.ts';

/** @param validated what the stages' validation measured, for the legend */
export function addLossCurve(figure: Figure, history: History, validated = 'held out'): void {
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
  addPlot(figure, {
    title: '',
    xLabel: `${total.toFixed(1)} s of training`,
    series,
    across: [0, total],
    isLog: true,
    annotate: (x) => [
      text('Loss', 16, 113),
      ...stages.map(({ stage }, i) => {
        const room = x(starts[i + 1]) - x(starts[i]);
        const label = [stage, stage.split(' ').at(-1) ?? ''].find(({ length }) => length * CHARACTER < room) ?? '';
        return `<path d="M${x(starts[i])} 12v186" stroke="#98a2b3"/>${text(label, x(starts[i]) + 3, 22, `fill="${FAINT}"`)}`;
      }),
    ],
  });
}
