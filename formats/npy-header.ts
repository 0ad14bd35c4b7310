// The header of an .npy file, versions 1 to 3: a Python dictionary literal, parsed and never evaluated.
import { InputError } from './errors.ts';
import { checkLimit } from './limits.ts';
import { type SampleType, sampleType } from './samples.ts';
import { sniff } from './sniff.ts';
import { type ByteSource, damaged, headOf, latin1, viewOf } from './source.ts';

export type Literal = string | number | boolean | Literal[];

export interface NpyHeader {
  /** A type code such as `<f4`, or the fields of a structured array. */
  descr: Literal;
  fortranOrder: boolean;
  shape: number[];
  /** Where the data starts. */
  offset: number;
}

export interface Dtype {
  /** NumPy's letter: f, i, u, b, U, S, M, ... */
  kind: string;
  bytes: number;
  littleEndian: boolean;
  /** Absent unless it is a real number that we read. */
  type?: SampleType;
}

function unescapeString(text: string): string {
  return text.replace(/\\(x[\da-f]{2}|u[\da-f]{4}|.)/g, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : code,
  );
}

/** Dictionaries, tuples and lists all become flat lists; a dictionary alternates keys and values. */
function parseLiteral(text: string, name: string): Literal[] {
  // Python 2 wrote u'text' and 3L.
  const token =
    /[ub]?'((?:[^'\\]|\\.){0,9999})'|[ub]?"((?:[^"\\]|\\.){0,9999})"|(\d+)L?|(True|False)|([[({])|([\])}])|[\s,:]+/y;
  const open: Literal[][] = [[]];
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [, single, double, digits, truth, opening, closing] = match;
    const list = open[open.length - 1];
    if (single !== undefined || double !== undefined) list.push(unescapeString(single ?? double));
    else if (digits) list.push(Number(digits));
    else if (truth) list.push(truth === 'True');
    else if (opening) {
      open.push([]);
      list.push(open[open.length - 1]);
      checkLimit(name, open.length - 1, 'nesting', 'levels in its header', 'Save a plain array.');
    } else if (closing) {
      open.pop();
      if (open.length <= 1) return list;
    }
  }
  throw damaged(name, 'its .npy header cannot be parsed');
}

export function readNpyHeader(source: ByteSource): NpyHeader {
  const { name } = source;
  if (sniff(headOf(source, 6)) !== 'npy') {
    throw new InputError(`${name} is ${source.size ? 'not an .npy file' : 'empty'}. Write it with numpy.save.`);
  }
  const lead = viewOf(source.read(6, 6));
  const version = lead.getUint8(0);
  if (version < 1 || version > 3) {
    throw new InputError(
      `${name} is .npy version ${version}; versions 1 to 3 are read. Save it again with numpy.save.`,
    );
  }
  const [start, length] = version === 1 ? [10, lead.getUint16(2, true)] : [12, lead.getUint32(2, true)];
  checkLimit(name, length, 'headerBytes', 'bytes of header', 'Save a plain array.');
  const bytes = source.read(start, length);
  const entries = parseLiteral(version === 3 ? new TextDecoder().decode(bytes) : latin1(bytes), name);
  const [descr, fortranOrder, shape] = ['descr', 'fortran_order', 'shape'].map((key) =>
    entries.find((_, i) => i % 2 === 1 && entries[i - 1] === key),
  );
  const isShape = Array.isArray(shape) && shape.every((size): size is number => Number.isSafeInteger(size));
  if (descr === undefined || typeof fortranOrder !== 'boolean' || !isShape) {
    throw damaged(name, 'its .npy header lacks the type, the order or the shape');
  }
  checkLimit(name, shape.length, 'nesting', 'axes', 'Reshape it.');
  return { descr, fortranOrder, shape, offset: start + length };
}

const kinds: Record<string, string> = { f: 'float', i: 'int', u: 'uint', b: 'uint' };

export function parseDtype(descr: Literal, name: string): Dtype {
  const match = typeof descr === 'string' && /^([<>|=]?)([a-zA-Z])(\d*)(\[\w+\])?$/.exec(descr);
  if (!match) throw damaged(name, `its type ${JSON.stringify(descr).slice(0, 60)} is not one of NumPy's`);
  const [, order, kind, size] = match;
  if (kind === 'O') {
    throw new InputError(
      `${name} holds pickled Python objects, which are never loaded. ` +
        `Save numbers: numpy.save(path, numpy.asarray(x, dtype=float)).`,
    );
  }
  const bytes = Number(size) * (kind === 'U' ? 4 : 1);
  return { kind, bytes, littleEndian: order !== '>', type: sampleType(kinds[kind], bytes * 8) };
}
