function encodeCell(cell: string | number): string {
  if (typeof cell === 'number') return String(cell);
  // A spreadsheet runs text that starts with one of these as a formula; a leading apostrophe keeps it text.
  const text = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(cell) ? `'${cell}` : cell;
  // Semicolons and tabs are quoted too, since some locales split on them; `#` would start a comment.
  return /[",;\t\r\n]|^[\s#]|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Comma-separated text. Numbers keep every digit, and no text can become a spreadsheet formula. */
export function encodeCsv(header: string[], rows: (string | number)[][]): string {
  return [header, ...rows].map((row) => `${row.map(encodeCell).join(',')}\n`).join('');
}
