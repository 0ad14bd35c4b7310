/** What decides between settings that match about equally well: data near them, and a short move. */
import { dot } from '../../numerics/cholesky.ts';
import { nearest } from '../../numerics/design.ts';
import type { ModelCard } from '../model/card.ts';
import { FAR, inUnitBox, scanPoints } from '../model/scan.ts';
import type { Box } from './box.ts';
import type { Point, Score } from './search.ts';

export interface Preferences {
  /** Where the instrument is, or else the defaults. */
  home: Point;
  /** A move across a whole range raises the cost by this share. */
  inertia: number;
  /** The user's own wish: adds (weight x distance from home)^2 to the cost. */
  nearWeight: number;
}

/**
 * The preferences multiply the cost, so they never keep a search from a true match. This much is added first, so that
 * they still decide among true matches.
 */
const FLOOR = 1e-5;
/** Settings that are far from the data must match this many times better. */
const FAR_PENALTY = 4;

/** Adds the preferences to the score of a point, in place. */
export function prefer(
  card: ModelCard,
  box: Box,
  { home, inertia, nearWeight }: Preferences,
  point: Point,
  score: Score,
): Score {
  // `pull` is half the gradient of the penalty, and `stiffness` half the diagonal of its curvature.
  const move = point.map((u, i) => u - home[i]);
  const stretch = box.axes.map(
    ({ index, low, high }) => (high - low) / (card.params[index].max - card.params[index].min),
  );
  const stiffness = stretch.map((share) => inertia * share ** 2);
  const pull = move.map((step, i) => stiffness[i] * step);
  let penalty = dot(pull, move);
  if (card.scan) {
    const { spacing } = card.scan;
    const place = inUnitBox(card.params, box.row(point));
    const measured = scanPoints(card);
    const { index, distance } = nearest(measured, place);
    const strength = (FAR_PENALTY - 1) / ((FAR - 1) * spacing) ** 2;
    const excess = Math.max(0, distance - spacing);
    penalty += strength * excess ** 2;
    for (const [i, axis] of excess > 0 ? box.axes.entries() : []) {
      pull[i] += (strength * excess * stretch[i] * (place[axis.index] - measured[index][axis.index])) / distance;
      stiffness[i] += strength * stretch[i] ** 2 * Math.max(0.3, excess / distance);
    }
  }
  const base = score.cost + (card.scan ? FLOOR : 0);
  const { slope } = score;
  for (let i = 0; slope && i < point.length; i++) {
    slope.gradient[i] = (1 + penalty) * slope.gradient[i] + base * pull[i] + nearWeight ** 2 * move[i];
    slope.curvature[i] = slope.curvature[i].map((value) => (1 + penalty) * value);
    slope.curvature[i][i] += base * stiffness[i] + nearWeight ** 2;
  }
  score.cost += base * penalty + nearWeight ** 2 * dot(move, move);
  return score;
}
