// Numbers as people write them, and which of `.` and `,` is the decimal mark.

export type Mark = '.' | ',';

function pattern(mark: string, group: string): RegExp {
  const ungrouped = String.raw`(?:\d+(?:[${mark}]\d*)?|[${mark}]\d+)(?:[eEdD][+\-−]?\d+)?`;
  const grouped = String.raw`[1-9]\d{0,2}(?:[${group}'’ \u00a0\u202f\u2009]\d{3})+(?:[${mark}]\d*)?`;
  return new RegExp(String.raw`^[+\-−–]?(?:${ungrouped}|${grouped})$`);
}
const patterns = { '.': pattern('.', ','), ',': pattern(',', '.') };
const plain = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/;

export function fits(cell: string, mark: Mark): boolean {
  return cell.length < 400 && patterns[mark].test(cell);
}

export function isNumber(cell: string): boolean {
  return plain.test(cell) || fits(cell, '.') || fits(cell, ',');
}

/** What programs write where a number is missing or not finite. */
export function isMissing(cell: string): boolean {
  return /^(|[+-]?(nan|inf|infinity|∞)|n\/?a|null|none|[-–—?]+|#[a-z/0]+[!?]?)$/i.test(cell);
}

/** The decimal mark that a cell proves: 0,5 and 1.234,5 prove a comma; 12 and 1,234 prove nothing. */
export function provenMark(cell: string): Mark | undefined {
  const [point, comma] = [fits(cell, '.'), fits(cell, ',')];
  if (point === comma) return undefined;
  return point ? '.' : ',';
}

/** The value of a cell that fits the mark. */
export function parseNumber(cell: string, mark: Mark): number {
  if (mark === '.' && plain.test(cell)) return Number(cell);
  const digits = cell.replace(mark === '.' ? /[,'’\s]/g : /[.'’\s]/g, '');
  return Number(digits.replace(',', '.').replace(/[−–]/g, '-').replace(/d/i, 'e'));
}

const prefixed = '[fpnuµμmckMGT]?(?:V|A|W|T|G|m|s|g|K|N|J|C|F|H|Hz|eV|Pa|rad|bar|[Oo]hms?|Ω|Torr|Vpp)';
const symbols = String.raw`°[CF]?|%|Å|dBm?|px|sec|min|h|ppm|rpm|a\.?u\.?|arb\.?|1`;
const words = 'deg(?:rees?|C)?|pixels?|counts?|[Vv]olts?|[Aa]mps?';
const units = new RegExp(String.raw`^(?:${prefixed}|${symbols}|${words})(?:\^?-?\d|[²³])?$`);

/** Whether text is a physical unit, such as kV, °C or 1/m^2. */
export function isUnit(text: string): boolean {
  return text !== '1' && text.length < 24 && text.split(/[/*· ]/).every((part) => units.test(part));
}

/** East Asian keyboards type digits and brackets in full width. */
export function toHalfWidth(text: string): string {
  return text.replace(/[！-～]/g, (char) => char.normalize('NFKC'));
}

/** The number and unit of a cell such as `1.5 kV`; the unit is empty for a plain number. */
export function splitQuantity(written: string): [string, string] | undefined {
  if (!written) return undefined;
  if (plain.test(written)) return [written, ''];
  const cell = toHalfWidth(written);
  if (isNumber(cell)) return [cell, ''];
  const match = cell.length < 60 && /^([^a-z%°]*\d(?:e[+-]?\d+)?)\s*(\D.*)$/i.exec(cell);
  return match && isNumber(match[1]) && isUnit(match[2]) ? [match[1], match[2]] : undefined;
}

const spoiltForms = [
  /^(?:np\.\w+|tensor|array)?[([{']+(.+?)[)\]}']*$/, // (1.5), [1.5], np.float64(1.5)
  /^[~≈<>≤≥±$€£]=? ?(.+)$/,
  /^(.+?) ?[-*?$€£)\]]$/,
  /^(.*\d[.,]\d+) [\p{L}/]+$/u, // an unknown unit
  /^(\S+) +(?:± *)?[-+\d.,]+$/, // two numbers
];

/** A number with something about it that we do not interpret. It must raise an error, never pass for a name or text. */
export function isSpoiltNumber(cell: string): boolean {
  return cell !== '' && cell.length < 60 && spoiltForms.some((form) => isNumber(form.exec(cell)?.[1] ?? ''));
}
