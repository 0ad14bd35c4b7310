import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { encodeCsv } from '../../formats/csv.ts';
import { decodeTable } from '../../formats/table.ts';
import { expectRefusal, utf8 } from './helpers.ts';

const read = (content) => decodeTable(typeof content === 'string' ? utf8(content) : content, 'scan.csv');
const plain = ({ columns }) =>
  Object.fromEntries(columns.map(({ name, unit, values }) => [unit ? `${name}|${unit}` : name, Array.from(values)]));

const [a, b] = [
  [0.5, -1.25, 3],
  [10, 200.5, 1e-4],
];
const clean = 'a,b\n0.5,10\n-1.25,200.5\n3,1e-4\n';
const body = clean.slice(4);

describe('the same table, however it was saved', () => {
  test.each(
    Object.entries({
      clean,
      'CRLF and no last newline': clean.trim().replaceAll('\n', '\r\n'),
      'CR alone': clean.replaceAll('\n', '\r'),
      tabs: clean.replaceAll(',', '\t'),
      bars: clean.replaceAll(',', '|'),
      'semicolons and decimal commas': 'a;b\n0,5;10\n-1,25;200,5\n3;1,000E-04\n',
      'semicolons and points': clean.replaceAll(',', ';'),
      'quoted decimal commas': 'a,b\n"0,5",10\n"-1,25","200,5"\n3,"0,0001"\n',
      'aligned with spaces': '    a      b\n  0.5     10\n-1.25  200.5\n    3   1D-4  \n',
      'spaces and decimal commas': 'a b\n0,5 10,0\n-1,25 200,5\n3,0 0,0001\n',
      'spaces after commas': 'a, "b"\n0.5, 10\n−1.25, +200.5\n3., .0001\n',
      'trailing delimiters': clean.replaceAll('\n', ',\n'),
      'blank rows': '\n\na,b\n\n0.5,10\n,\n-1.25,200.5\n   \n3,1e-4\n\n',
      'a title': `Scan of 12 May\n\n${clean}`,
      'a title padded by a spreadsheet': `Scan 7,\n,\n${clean}`,
      'lines of metadata': `Operator,Ada\nExposure,0.5\nGain,2\n${clean}`,
      comments: `# it's a "scan, at 5 kV\n${clean}# end\n`,
      'a sep= line': 'sep=;\na;b\n0,5;10\n-1,25;200,5\n3;0,0001\n',
      'a header from numpy.savetxt': `# made today\n# a b\n${body.replaceAll(',', ' ')}`,
      'a commented header parted otherwise': `# a b\n${body}`,
      'a pandas index': ',a,b\n4,0.5,10\n0,-1.25,200.5\n9,3,1e-4\n',
      'a pandas index saved twice': ',Unnamed: 0,a,b\n0,0,0.5,10\n1,1,-1.25,200.5\n2,2,3,1e-4\n',
      "R's row names": '"a" "b"\n"1" 0.5 10\n"2" -1.25 200.5\n"3" 3 1e-04\n',
      'a row of no units': `a,b\n-,-\n${body}`,
      'a rule under the header': `a    b\n---  ---\n${body.replaceAll(',', '  ')}`,
      'full-width digits': clean.replace('200.5', '２００．５'),
      'a UTF-8 mark': `\ufeff${clean}`,
      'UTF-16 LE': Buffer.from(`\ufeff${clean}`, 'utf16le'),
      'UTF-16 BE without a mark': Buffer.from(clean, 'utf16le').swap16(),
    }),
  )('%s', async (_, content) => {
    const table = await read(content);
    expect(plain(table)).toEqual({ a, b });
    expect(table).toMatchObject({ rows: 3, hasHeader: true });
  });

  test.each(
    Object.entries({
      'square brackets': `a [µV],b[°C]\n${body}`,
      'round brackets': `a (µV),b(°C)\n${body}`,
      'a row of units': `a,b\nµV,°C\n${body}`,
      'a row of bracketed units, with spaces': `a b\n[µV] [°C]\n${body.replaceAll(',', ' ')}`,
      'brackets, with spaces': `a [µV] b (°C)\n${body.replaceAll(',', ' ')}`,
      'units in the cells': 'a,b\n0.5 µV,10°C\n-1.25 µV,200.5°C\n3 µV,1e-4°C\n',
      'Windows-1252': Buffer.from(`a [µV],b [°C]\n${body}`, 'latin1'),
    }),
  )('units as %s', async (_, content) => {
    expect(plain(await read(content))).toEqual({ 'a|µV': a, 'b|°C': b });
  });
});

describe('names and kinds', () => {
  test('without a header, settings are p1, p2, ...', async () => {
    for (const content of [body, `My scan\n${body}`, `# a scan made today\n${body}`]) {
      const table = await read(content);
      expect([plain(table), table.hasHeader]).toEqual([{ p1: a, p2: b }, false]);
    }
    expect(plain(await read('x.png,1\ny.png,2\n'))).toEqual({ text1: ['x.png', 'y.png'], p1: [1, 2] });
    expect(plain(await read(',0,1\n0,5,6\n1,7,8\n'))).toEqual({ p1: [5, 7], p2: [6, 8] });
  });

  test('names are kept as written', async () => {
    const names = (await read('QUAD:IN20:121,f(x),V[0],V[1],Electrode 1\n1,2,3,4,5\n')).columns.map(({ name }) => name);
    expect(names).toEqual(['QUAD:IN20:121', 'f(x)', 'V[0]', 'V[1]', 'Electrode 1']);
    expect(plain(await read('beam energy   gap\n1.5   2\n'))).toEqual({ 'beam energy': [1.5], gap: [2] });
  });

  test('times, comments and file names are text', async () => {
    const table = await read(
      'when,timestamp,file,V,why\n2024-03-01 10:00,1709287200,007,1,"a, ""b""\nc"\n' +
        '2024-03-02 10:00,1709373600,008,2,\n',
    );
    expect(table.columns.map(({ kind }) => kind)).toEqual(['text', 'text', 'text', 'number', 'text']);
    expect(plain(table)).toMatchObject({ file: ['007', '008'], why: ['a, "b"\nc', ''] });
    expect(plain(await read('when V\n2024-03-01 10:00:00 1.5\n'))).toEqual({ when: ['2024-03-01 10:00:00'], V: [1.5] });
    expect(plain(await read('V\twhy\n1\trun 12345\n2\trun 12346\n')).V).toEqual([1, 2]);
  });

  test('one column, and one row', async () => {
    expect(plain(await read('z\n1,5\n2\n-0,25\n'))).toEqual({ z: [1.5, 2, -0.25] });
    expect(plain(await read('beam energy\n1.5 kV\n2 kV\n'))).toEqual({ 'beam energy|kV': [1.5, 2] });
    expect(plain(await read('7'))).toEqual({ p1: [7] });
    expect(plain(await read('100 200'))).toEqual({ p1: [100], p2: [200] });
  });

  test('a first setting that counts is not taken for an index', async () => {
    expect(plain(await read('a,b\n0,5,\n1,6,\n2,7,\n'))).toEqual({ a: [0, 1, 2], b: [5, 6, 7] });
  });

  test('true and false are 1 and 0', async () => {
    expect(plain(await read('on,V\nTrue,1\nFALSE,2\n')).on).toEqual([1, 0]);
  });

  test('thousands separators are read when the column proves them', async () => {
    expect(plain(await read('a;b\n1.234,5;1\n2.000;2\n')).a).toEqual([1234.5, 2000]);
    expect(plain(await read('a,b\n"1,234.5",1\n"2,000",2\n')).a).toEqual([1234.5, 2000]);
    expect(plain(await read('a;b\n1,234;0,5\n')).a).toEqual([1.234]);
  });
});

test.each([
  [',a\n0,1\n1,2\n', /Dropped column 1/],
  [`Scan\n${clean}`, /Skipped 1 line.*"Scan"/],
  [`${clean}#4,5\n`, /commented-out row.*line 5/],
  ['a;b\n1.234;2\n', /1\.234 was read as a decimal point/],
  ['0,1\n0.5,2.5\n', /default header of pandas/],
  ['a,b\n1,\n2,\n', /"b" is empty/],
  [Buffer.from('a [µm]\n1\n', 'latin1'), /Windows-1252.*µm/],
])('what is skipped or assumed gets a note: %j', async (content, note) => {
  expect((await read(content)).notes.join('\n')).toMatch(note);
});

test.each([
  ['a,b\n1,2\n3,\n5,6\n', 'line 3, column "b": the empty cell'],
  ['a,b\n1,2\n3\n5,6\n', 'line 3, column "b": the empty cell'],
  ['a,b\n\n# c\n1,NaN\n3,4\n', 'line 4, column "b": "NaN"'],
  ['a,b,c\n1,2,"x\ny"\n-inf,4,z\n', 'line 4, column "a": "-inf"'],
  ['a,b\n1,2\n#DIV/0!,4\n', 'line 3, column "a": "#DIV/0!"'],
  ['a,b\n1,2\n3,oops\n5,6\n', 'line 3, column "b": "oops"'],
  ['a,b\n1,nan\n2,nan\n', 'line 2, column "b": "nan"'],
  ['a\n1e999\n', '"1e999" is too large'],
  ['nan,nan\n1,2\n3,4\n', 'line 1, column "p1": "nan"'],
  ['f,V\ni1.png,failed\ni2.png,2\ni3.png,3\n', 'line 2, column "V": "failed"'],
  ['a,b\n(1.5),(2.5)\n3,4\n5,6\n', 'line 2, column "a": "(1.5)"'],
  ['a,b\n1,np.float64(2.5)\n3,np.float64(4.5)\n', '"np.float64(2.5)"'],
  [`${clean}${clean}`, 'line 5, column "a": "a"'],
  ['a,b\n1 V,1\n5 mV,2\n', '"5 mV" is not in the same unit'],
  ['a;b\n1,234;2\n', '"1,234" could be 1.234 or 1234'],
  ['a;b\n1.234;0,5\n', '"1.234" could be 1.234 or 1234'],
  ['a;b\n0,5;1\n0.7;2\n', 'line 3, column "a": "0.7"'],
  ['a,b\n0,5,1,5\n2,5,3,5\n', 'line 2 has 4 cells where the table has 2 columns'],
  ['a b\n1 2\n3\n4 5\n', 'line 3 has 1 cells'],
  ['V [V],V [kV]\n1,2\n', 'two columns named "V"'],
  ['a,b\n1,"x\n2,y\n', 'line 2: a quotation mark is never closed'],
  ['a,b\n', 'no numbers'],
  ['', 'no rows'],
  [Uint8Array.of(0xd0, 0xcf, 0x11, 0xe0, 0, 0), '.xls'],
])('refuses %j', (content, message) => expectRefusal(() => read(content), 'scan.csv', message));

test('any matrix survives any dialect', async () => {
  const number = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer({ min: -2000, max: 2000 }));
  const matrix = fc
    .integer({ min: 2, max: 5 })
    .chain((width) =>
      fc.array(fc.array(number, { minLength: width, maxLength: width }), { maxLength: 8, minLength: 1 }),
    );
  const dialect = fc.constantFrom(
    [',', '.'],
    [', ', '.'],
    [';', '.'],
    [';', ','],
    ['\t', '.'],
    ['\t', ','],
    [' ', '.'],
    ['  ', ','],
  );
  const property = fc.asyncProperty(matrix, dialect, fc.boolean(), async (drawn, [delimiter, mark], hasHeader) => {
    // The row of halves proves the decimal mark.
    const rows = [...drawn, drawn[0].map(() => 0.5)].map((row) => row.map((value) => value + 0));
    const lines = rows.map((row) => row.map((value) => String(value).replace('.', mark)).join(delimiter));
    const header = hasHeader ? [rows[0].map((_, i) => `p${i + 1}`).join(delimiter)] : [];
    const expected = Object.fromEntries(rows[0].map((_, i) => [`p${i + 1}`, rows.map((row) => row[i])]));
    expect(plain(await read([...header, ...lines].join('\n')))).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});

describe('encodeCsv', () => {
  test('text cannot become a formula, and negative numbers stay numbers', () => {
    expect(
      encodeCsv(
        ['=A1', 'b'],
        [
          ['+1', -2],
          ['@x', ' -y'],
          ['a;=1', 'say "hi"'],
        ],
      ),
    ).toBe(`'=A1,b\n'+1,-2\n'@x,' -y\n"a;=1","say ""hi"""\n`);
  });

  test('what we write, we read', async () => {
    const table = await read(
      encodeCsv(
        ['#shot', '-x [mm]', 'why'],
        [
          [7, 0.1 + 0.2, 'a,"b"'],
          [9, -1e-30, 'c'],
        ],
      ),
    );
    expect(plain(table)).toEqual({ '#shot': [7, 9], '-x|mm': [0.1 + 0.2, -1e-30], why: ['a,"b"', 'c'] });
  });
});
