/** Which images are held out. Repeats of a setting stay together, or validation would only measure their jitter. */
import type { Random } from '../../../../numerics/random.ts';

/** Settings that agree to this share of each range are one setting: read-backs jitter. */
const SAME_SETTING = 1e-3;
const HELD_OUT_SHARE = 0.15;
const MAX_HELD_OUT = 100;

/** The rows of one setting. */
export type Group = number[];

/** For each value, the number of its level, counted from the lowest. */
function levelsOf(values: number[]): number[] {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const tolerance = SAME_SETTING * (values[order[order.length - 1]] - values[order[0]]);
  const levels = new Array<number>(values.length);
  let level = 0;
  let start = values[order[0]];
  for (const row of order) {
    if (values[row] - start > tolerance) [level, start] = [level + 1, values[row]];
    levels[row] = level;
  }
  return levels;
}

/** [P][n] */
function levelsByAxis(settings: number[][]): number[][] {
  return settings[0].map((_, axis) => levelsOf(settings.map((row) => row[axis])));
}

/** The rows of each distinct setting, in the order in which they first appear. */
export function groupSettings(settings: number[][], rows = [...settings.keys()]): Group[] {
  const levels = levelsByAxis(settings);
  const byKey = new Map<string, Group>();
  for (const row of rows) {
    const key = levels.map((axis) => axis[row]).join();
    const group = byKey.get(key) ?? [];
    group.push(row);
    byKey.set(key, group);
  }
  return [...byKey.values()];
}

/**
 * Held-out settings are spread evenly along the most finely scanned axis, and avoid its ends: the model is for use
 * within its range. With fewer than four settings, none is held out.
 *
 * @param rows those that are to be used
 */
export function splitSettings(
  settings: number[][],
  random: Random,
  rows?: number[],
): { training: Group[]; heldOut: Group[] } {
  const levels = levelsByAxis(settings);
  const tops = levels.map((axis) => axis.reduce((a, b) => Math.max(a, b)));
  const top = Math.max(...tops);
  const finest = levels[tops.indexOf(top)];
  const unsorted = groupSettings(settings, rows);
  const groups = random
    .choose(unsorted.length)
    .map((i) => unsorted[i])
    .sort((a, b) => finest[a[0]] - finest[b[0]]);
  if (groups.length < 4) return { training: groups, heldOut: [] };

  // Where one setting is scanned under a few states of the others, its value would still be known from another state.
  const isSweep = top >= 5 && tops.filter((other) => other > 2).length === 1 && groups.length >= 1.5 * (top + 1);
  const byLevel = (): Group[][] =>
    Array.from({ length: top + 1 }, (_, level) => groups.filter(([row]) => finest[row] === level));
  const units =
    isSweep && tops.reduce((all, other) => all * (other + 1), 1) <= 2 * groups.length
      ? byLevel().filter(({ length }) => length > 0)
      : groups.map((group) => [group]);
  const count = Math.min(
    Math.ceil((MAX_HELD_OUT * units.length) / groups.length),
    Math.ceil(HELD_OUT_SHARE * units.length),
  );
  const inner = units.filter(([[row]]) => finest[row] > 0 && finest[row] < top);
  const pool = inner.length >= 2 * count ? inner : units;
  const offset = random.uniform();
  const heldOut = Array.from(
    { length: count },
    (_, i) => pool[Math.floor(((i + offset) * pool.length) / count)],
  ).flat();
  return { training: groups.filter((group) => !heldOut.includes(group)), heldOut };
}

/** At most `limit` of the groups, evenly spaced. */
export function thinned<T>(groups: T[], limit: number): T[] {
  if (groups.length <= limit) return groups;
  return Array.from({ length: limit }, (_, i) => groups[Math.round((i * (groups.length - 1)) / (limit - 1))]);
}
