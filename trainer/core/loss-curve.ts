/** The loss of every stage of a run, side by side on one logarithmic axis. */
import { extent } from '../../numerics/metrics.ts';
import { FAINT, MARGIN, type Sheet, text } from '../../runtime/report/figure.ts';
import type { History } from './run.ts';

const [TOP, HEIGHT] = [28, 170];
const [TRAINING, VALIDATION] = ['#2563eb', '#ea580c'];
/** About the width of a character of a label. */
const CHARACTER = 7;

/** @param validated what the stages' validation measured, for the legend */
export function addLossCurve(sheet: Sheet, history: History, validated = 'held out'): void {
  const stages = history.filter(({ log }) => log.length > 0);
  const losses = stages
    .flatMap(({ log }) => log.flatMap(({ loss, validation }) => [loss, validation ?? 0]))
    .filter((value) => value > 0);
  if (losses.length === 0) return;
  const [least, most] = extent(losses.map(Math.log10));
  const [low, high] = [Math.floor(least), Math.floor(most) + 1];
  const width = sheet.width - 2 * MARGIN;
  const durations = stages.map(({ log }) => log[log.length - 1].seconds);
  const total = durations.reduce((sum, seconds) => sum + seconds);
  const x = (seconds: number): number => MARGIN + (width * seconds) / total;
  const y = (loss: number): number => TOP + (HEIGHT * (high - Math.max(low, Math.log10(loss)))) / (high - low);
  const rule = (x1: number, y1: number, x2: number, y2: number): string =>
    `<path d="M${x1} ${y1}L${x2} ${y2}" stroke="#e4e7ec"/>`;

  const svg = [text('Loss', 16, TOP + HEIGHT / 2)];
  for (let decade = low; decade <= high; decade += Math.ceil((high - low) / 8)) {
    const level = y(10 ** decade);
    svg.push(
      rule(MARGIN, level, MARGIN + width, level),
      text(`1e${decade}`, MARGIN - 6, level + 4, `text-anchor="end" fill="${FAINT}"`),
    );
  }
  let start = 0;
  for (const [i, { stage, log }] of stages.entries()) {
    const points = log.map(({ seconds, loss }) => `${x(start + seconds).toFixed(1)},${y(loss).toFixed(1)}`);
    svg.push(
      rule(x(start), TOP, x(start), TOP + HEIGHT),
      `<polyline points="${points.join(' ')}" fill="none" stroke="${TRAINING}" stroke-width="1.5"/>`,
    );
    for (const { seconds, validation } of log) {
      if (validation !== undefined)
        svg.push(`<circle cx="${x(start + seconds)}" cy="${y(validation)}" r="3" fill="${VALIDATION}"/>`);
    }
    const label = [stage, stage.split(' ').at(-1) ?? ''].find(
      ({ length }) => length * CHARACTER < x(durations[i]) - MARGIN,
    );
    if (label) svg.push(text(label, x(start) + 3, TOP - 6, `fill="${FAINT}"`));
    start += durations[i];
  }
  const isValidated = stages.some(({ log }) => log.some(({ validation }) => validation !== undefined));
  const baseline = TOP + HEIGHT + 18;
  svg.push(
    text('training', MARGIN, baseline, `fill="${TRAINING}"`),
    isValidated ? text(`● ${validated}`, MARGIN + 70, baseline, `fill="${VALIDATION}"`) : '',
    text(`${total.toFixed(1)} s of training`, MARGIN + width, baseline, `text-anchor="end" fill="${FAINT}"`),
  );
  sheet.add(svg, baseline);
}
