/** Keeps renderings off the data that a model was made from. Node only. */
import { statSync } from 'node:fs';
import { asEarlierOutput, noteOutput, protectSources, sourceClash } from '../../formats/node/overwrite.ts';
import { extent } from '../../numerics/metrics.ts';
import type { ModelCard } from '../model/card.ts';

/** For cards that list no `sources`. A decoded volume has its source's name and size, but never quite its extremes. */
async function holdsVolume({ grid, range, recipe }: ModelCard, path: string): Promise<boolean> {
  const { openVolume } = await import('../../formats/node/volume.ts');
  const layout = { dims: grid, type: String(recipe.type), bigEndian: recipe.bigEndian === true };
  const values = await (await openVolume(path, layout)).read();
  const fill = Math.fround(Number(recipe.fill));
  const [low, high] = extent(values.filter((value) => Math.abs(value) < 1e30 && value !== fill));
  return low < high && low === range[0] && high === range[1];
}

/** Fails if a rendering of the model may not be written to `path`. */
export async function checkRenderingPath(card: ModelCard, path: string): Promise<void> {
  protectSources(card);
  noteOutput(path);
  if (card.kind !== 'volume' || card.recipe.sources || !statSync(path, { throwIfNoEntry: false })?.isFile()) return;
  if (await asEarlierOutput(() => holdsVolume(card, path)).catch(() => false)) throw sourceClash(path);
}
