/** What a model's card says about how its values are best shown. */
import type { ModelCard } from '../runtime/model/card.ts';

/** Kinds of field that hold pictures. Any other may be an instrument's beam. */
const PICTURE_KINDS = ['canvas', 'mrnet', 'superres'];

/** Whether the first three channels are red, green and blue. A canvas's fourth is its alpha, which is not shown. */
export function hasColour({ kind, channels, grid }: ModelCard): boolean {
  return grid.length > 1 && (channels === 3 || (channels === 4 && kind === 'canvas'));
}

export function isPhoto({ kind, eightBit, grid }: ModelCard): boolean {
  return Boolean(eightBit) && kind !== 'surrogate' && grid.length === 2;
}

export function isBeam(card: ModelCard): boolean {
  return card.channels === 1 && !isPhoto(card) && !PICTURE_KINDS.includes(card.kind);
}

export function pictureTitle({ kind }: ModelCard): string {
  if (kind === 'superres') return 'After';
  return PICTURE_KINDS.includes(kind) ? 'Image' : 'Prediction';
}

/** An MR-Net's one setting is its level of detail, which nobody needs to find. */
export function isSearchable({ kind, grid, params }: ModelCard): boolean {
  return grid.length === 2 && params.length > 0 && kind !== 'mrnet';
}
