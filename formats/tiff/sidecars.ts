/** What the files beside a picture add to its GeoTIFF tags: a world file, a .prj file and GDAL's .aux.xml. */
import { limits } from '../limits.ts';
import { type ByteSource, damaged, headOf, latin1 } from '../source.ts';
import { type Geo, noGeo, parseNoData, tagsOfPlace, tagsOfSystem, USER_DEFINED } from './geo.ts';

function sixNumbers(words: string[], name: string): number[] {
  const numbers = words.map(Number);
  if (numbers.length === 6 && numbers.every(Number.isFinite)) return numbers;
  throw damaged(name, 'the world file beside it does not hold six numbers');
}

/** Its lines are the move along a row, the move down a column, and the centre of the first pixel. */
function parseWorldFile(text: string, name: string): Partial<Geo> {
  const numbers = sixNumbers(text.replaceAll(',', '.').trim().split(/\s+/), name);
  return tagsOfPlace([numbers.slice(0, 2), numbers.slice(2, 4)], numbers.slice(4));
}

/** GDAL gives the first pixel's corner and the two moves, first in eastings and then in northings. */
function parseGeoTransform(text: string, name: string): Partial<Geo> {
  const numbers = sixNumbers(text.split(','), name);
  const [corner, across, down] = [0, 1, 2].map((i) => [numbers[i], numbers[i + 3]]);
  const centre = corner.map((at, i) => at + (across[i] + down[i]) / 2);
  return tagsOfPlace([across, down], centre);
}

/** The scales and offsets of an .aux.xml, spelled as in a TIFF's tag. */
function bandItems(xml: string): string[] {
  return [...xml.matchAll(/<PAMRasterBand band="(\d+)"([\s\S]*?)<\/PAMRasterBand>/g)].flatMap(([, band, body]) =>
    [...body.matchAll(/<(Offset|Scale)>([-+.\de]+)</gi)].map(([, role, value]) => {
      const attributes = `name="${role.toUpperCase()}" sample="${Number(band) - 1}" role="${role.toLowerCase()}"`;
      return `<Item ${attributes}>${value}</Item>`;
    }),
  );
}

/** The picture's own tags come first. */
export function withSidecars(own: Geo | undefined, source: ByteSource, tell: (note: string) => void): Geo | undefined {
  const { name } = source;
  const [, stem, extension] = /([^\\/]*)\.(\w+)$/.exec(name) ?? [];
  if (!extension) return own;
  const textOf = (...endings: string[]): string => {
    const names = endings.flatMap((ending) => [`${stem}.${ending}`, `${stem}.${ending.toUpperCase()}`]);
    const file = names.reduce<ByteSource | undefined>((found, other) => found ?? source.beside?.(other), undefined);
    return file ? latin1(headOf(file, limits.textHeaderBytes)) : '';
  };
  const world = textOf(`${extension[0]}${extension.at(-1)}w`, `${extension}w`, 'wld');
  const xml = textOf(`${extension}.aux.xml`);
  const element = (tag: string): string => new RegExp(`<${tag}(?: [^<>]*)?>([^<]*)`).exec(xml)?.[1].trim() ?? '';
  const added: Partial<Geo> = {};

  const transform = element('GeoTransform');
  if (!own?.tiePoints.length && !own?.transformation.length && (world || transform)) {
    Object.assign(added, world ? parseWorldFile(world, name) : parseGeoTransform(transform, name));
  }

  const system = own?.geoKeys.length ? '' : element('SRS') || (world && textOf('prj'));
  const code = Number(/(?:AUTHORITY|ID)\["EPSG", *"?(\d+)"?\]\]\s*$/.exec(system)?.[1]);
  if (code < USER_DEFINED) added.geoKeys = tagsOfSystem(code, system.startsWith('GEOG'));
  else if (system) {
    tell(
      'Warning: the reference system beside it has no EPSG code, so outputs keep their coordinates but not the system.',
    );
  }

  const noData = element('NoDataValue');
  if (own?.noData === undefined && noData) added.noData = parseNoData(noData, name);
  const items = bandItems(xml);
  if (items.length > 0 && !own?.gdalMetadata) added.gdalMetadata = `<GDALMetadata>${items.join('')}</GDALMetadata>`;
  return Object.keys(added).length > 0 ? { ...noGeo, ...own, ...added } : own;
}
