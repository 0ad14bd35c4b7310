/** What the generated pages share. */
export const NOTICE = '<!-- Generated from the source by `npm run reference`. Edit the source, not this page. -->';

/** The fragment that GitHub gives a heading. */
export function anchorOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
}

/** Outside code spans, these characters would be taken for markup. */
export function prose(text: string): string {
  return text.replace(/`[^`]*`|[<*]/g, (match) => (match.length > 1 ? match : `\\${match}`));
}

/** A link to the heading `name` of the same page. */
export function link(name: string): string {
  return `[\`${name}\`](#${anchorOf(name)})`;
}

export function table(header: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  const cell = (text: string): string => text.replace(/\s+/g, ' ').replaceAll('|', '\\|');
  return [header, header.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n');
}

export function page(blocks: string[]): string {
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
