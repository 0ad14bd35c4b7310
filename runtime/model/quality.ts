/** A PSNR in words. It means nothing without its peak, so the two are printed together. */
import type { ModelCard } from './card.ts';
import { formatNumber } from './settings.ts';

/** The peak of a card's own PSNR. */
export function peakOfRange([low, high]: ModelCard['range']): number {
  return high - low || 1;
}

/** A full scale such as 65535 keeps all its digits. */
export function formatPeak(peak: number): string {
  return formatNumber(peak, Math.min(peak, 1e4));
}

export function formatPsnr(decibels: number, peak: number, digits = 1): string {
  return `${decibels.toFixed(digits)} dB (peak ${formatPeak(peak)})`;
}
