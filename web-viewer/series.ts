/** Which models of a list are the steps of one series of volumes. */
import type { ModelCard } from '../runtime/model/card.ts';

export interface Named {
  name: string;
  card?: ModelCard;
}

/** Puts step 2 before step 10. */
export const naturalOrder = new Intl.Collator('en', { numeric: true }).compare;

function seriesOf(card?: ModelCard): { name?: unknown; step?: unknown } {
  return Object(card?.recipe?.series);
}

/** Volumes of one folder, on one grid and of one named series or none, belong together. */
function keyOf({ name, card }: Named, index: number): string {
  if (card?.kind !== 'volume') return String(index);
  const folder = name.slice(0, name.lastIndexOf('/') + 1);
  return JSON.stringify([
    folder,
    seriesOf(card).name,
    card.grid,
    card.channels,
    card.params.map((param) => param.name),
  ]);
}

function inOrder(a: Named, b: Named): number {
  return Number(seriesOf(a.card).step) - Number(seriesOf(b.card).step) || naturalOrder(a.name, b.name);
}

/** Each model alone, or each series in the order of its steps. */
export function groupSeries<T extends Named>(models: T[]): { title: string; sources: T[] }[] {
  const groups = new Map<string, T[]>();
  for (const [index, model] of models.entries()) {
    const key = keyOf(model, index);
    groups.set(key, [...(groups.get(key) ?? []), model]);
  }
  return [...groups.values()].map((group) => {
    const sources = group.toSorted(inOrder);
    const [{ name, card }] = sources;
    const series = seriesOf(card).name ?? `${name} to ${sources[sources.length - 1].name}`;
    return { title: sources.length > 1 ? String(series) : name, sources };
  });
}
