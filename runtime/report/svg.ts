/** What the parts of a figure share. Lengths are in pixels. */

export const EDGE = 16;
/** Beside a plot or a row of pictures, for the axis and the colour bar. */
export const MARGIN = 96;
/** About the width of a character. */
export const CHARACTER = 7;
export const FAINT = '#667085';

export function text(content: string, x: number, y: number, style = ''): string {
  const escaped = content.replace(/\p{Cc}/gu, ' ').replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${style}>${escaped}</text>`;
}

/** As much of a text as fits a width. Capitals and digits, of which file names are full, take more room. */
export function shortened(content: string, width: number): string {
  let used = 0;
  const end = content.split('').findIndex((character) => {
    used += CHARACTER + (/[A-Z\d]/.test(character) ? 1 : -0.5);
    return used > width;
  });
  return end < 0 ? content : `${content.slice(0, end - 1)}…`;
}

export function faint(anchor: 'start' | 'middle' | 'end'): string {
  return `text-anchor="${anchor}" fill="${FAINT}"`;
}

/** Text that reads upwards, centred on `y`. */
export function upright(content: string, x: number, y: number, style: string): string {
  return text(content, x, y, `transform="rotate(-90 ${x} ${y})" ${style}`);
}
