/** Between a picture's place on Earth, from GeoTIFF tags or the files beside it, and a `Geometry`. */
import type { Frames, OpenOptions } from '../frames.ts';
import { geometryFromSteps, isAnatomical, stepsOf } from '../geometry.ts';
import { type Geometry, hasAlpha, type StoredImage } from '../image.ts';
import { limits } from '../limits.ts';
import { interpreted } from '../missing.ts';
import { type ByteSource, damaged, headOf, latin1 } from '../source.ts';
import { type Geo, noGeo, parseNoData } from './geo.ts';

const keys = { model: 1024, raster: 1025, geographic: 2048, projected: 3072, linearUnit: 3076 };
const [PROJECTED, GEOGRAPHIC, PIXEL_IS_AREA, PIXEL_IS_POINT, USER_DEFINED] = [1, 2, 1, 2, 32_767];
const linearUnits: Record<number, string | undefined> = { 9001: 'm', 9002: 'ft', 9003: 'us-ft' };
const CUSTOM = 'a custom system';

function keyOf({ geoKeys }: Geo, key: number): number | undefined {
  const at = geoKeys.findIndex((id, i) => i > 0 && i % 4 === 0 && id === key && geoKeys[i + 1] === 0);
  return at > 0 ? geoKeys[at + 3] : undefined;
}

function geometryOfGeo(geo: Geo): Geometry | undefined {
  const { transformation: m, tiePoints, pixelScale } = geo;
  const [column, row, , east, north] = tiePoints;
  const [across, down] = pixelScale;
  const [x, y, corner] = m.length
    ? [
        [m[0], m[4]],
        [m[1], m[5]],
        [m[3], m[7]],
      ]
    : [
        [across, 0],
        [0, -down],
        [east - column * across, north + row * down],
      ];
  const half = keyOf(geo, keys.raster) === PIXEL_IS_POINT ? 0 : 0.5;
  const isGeographic = keyOf(geo, keys.model) === GEOGRAPHIC;
  const code = keyOf(geo, isGeographic ? keys.geographic : keys.projected);
  const custom = keyOf(geo, keys.model)
    ? `${CUSTOM} (${[geo.geoText.split('|')[0], ...geo.geoDoubles].join(' ')})`
    : 'map';
  return geometryFromSteps([x, y], {
    origin: corner.map((at, i) => at + half * (x[i] + y[i])),
    unit: isGeographic ? 'degree' : linearUnits[keyOf(geo, keys.linearUnit) ?? 0],
    space: code && code !== USER_DEFINED ? `EPSG:${code}` : custom,
  });
}

function tagsOfSystem(code: number, isGeographic: boolean): number[] {
  const system = isGeographic ? [GEOGRAPHIC, keys.geographic] : [PROJECTED, keys.projected];
  return [1, 1, 0, 3, keys.model, 0, 1, system[0], keys.raster, 0, 1, PIXEL_IS_AREA, system[1], 0, 1, code];
}

/** From the moves along a row and down a column, and the centre of the first pixel. */
function tagsOfPlace([x, y]: number[][], centre: number[]): Pick<Geo, 'pixelScale' | 'tiePoints' | 'transformation'> {
  const [east, north] = centre.map((at, i) => at - (x[i] + y[i]) / 2);
  const isNorthUp = x[1] === 0 && y[0] === 0 && x[0] > 0 && y[1] < 0;
  return isNorthUp
    ? { pixelScale: [x[0], -y[1], 0], tiePoints: [0, 0, 0, east, north, 0], transformation: [] }
    : {
        pixelScale: [],
        tiePoints: [],
        transformation: [x[0], y[0], 0, east, x[1], y[1], 0, north, 0, 0, 0, 0, 0, 0, 0, 1],
      };
}

export function isOnMap({ space }: Pick<Geometry, 'space'>): boolean {
  return Boolean(space) && !isAnatomical(space);
}

/** The tags of a grid that lies on a map. */
export function geoOfGeometry(geometry: Geometry): Geo {
  const code = Number(/^EPSG:(\d+)$/.exec(geometry.space ?? '')?.[1]);
  const geoKeys = code ? tagsOfSystem(code, geometry.unit === 'degree') : [];
  return { ...noGeo, ...tagsOfPlace(stepsOf(geometry), geometry.origin ?? [0, 0]), geoKeys };
}

/** What a world file, a .prj file and GDAL's .aux.xml add to a picture's own tags, which come first. */
function withFilesBeside(own: Geo | undefined, source: ByteSource, tell: (note: string) => void): Geo | undefined {
  const [, stem, extension] = /([^\\/]*)\.(\w+)$/.exec(source.name) ?? [];
  if (!extension) return own;
  const textOf = (...endings: string[]): string => {
    const names = endings.flatMap((ending) => [`${stem}.${ending}`, `${stem}.${ending.toUpperCase()}`]);
    const file = names.reduce<ByteSource | undefined>((found, name) => found ?? source.beside?.(name), undefined);
    return file ? latin1(headOf(file, limits.textHeaderBytes)) : '';
  };
  const world = textOf(`${extension[0]}${extension.at(-1)}w`, `${extension}w`, 'wld');
  const extra = textOf(`${extension}.aux.xml`);
  const element = (tag: string): string => new RegExp(`<${tag}(?: [^<>]*)?>([^<]*)`).exec(extra)?.[1].trim() ?? '';
  const added: Partial<Geo> = {};
  if (!own?.tiePoints.length && !own?.transformation.length && (world || element('GeoTransform'))) {
    const numbers = (world ? world.replaceAll(',', '.').trim().split(/\s+/) : element('GeoTransform').split(',')).map(
      Number,
    );
    if (numbers.length !== 6 || !numbers.every(Number.isFinite))
      throw damaged(source.name, 'the world file beside it does not hold six numbers');
    const [a, d, b, e, east, north] = world ? numbers : [1, 4, 2, 5, 0, 3].map((i) => numbers[i]);
    Object.assign(
      added,
      tagsOfPlace(
        [
          [a, d],
          [b, e],
        ],
        world ? [east, north] : [east + (a + b) / 2, north + (d + e) / 2],
      ),
    );
  }
  const system = own?.geoKeys.length ? '' : element('SRS') || (world && textOf('prj'));
  const code = Number(/(?:AUTHORITY|ID)\["EPSG", *"?(\d+)"?\]\]\s*$/.exec(system)?.[1]);
  if (code < USER_DEFINED) added.geoKeys = tagsOfSystem(code, system.startsWith('GEOG'));
  else if (system)
    tell(
      'Warning: the reference system beside it has no EPSG code, so outputs keep their coordinates but not the system.',
    );
  if (own?.noData === undefined && element('NoDataValue'))
    added.noData = parseNoData(element('NoDataValue'), source.name);
  const items = [...extra.matchAll(/<PAMRasterBand band="(\d+)"([\s\S]*?)<\/PAMRasterBand>/g)].flatMap(
    ([, band, body]) =>
      [...body.matchAll(/<(Offset|Scale)>([-+.\de]+)</gi)].map(
        ([, role, value]) =>
          `<Item name="${role.toUpperCase()}" sample="${Number(band) - 1}" role="${role.toLowerCase()}">${value}</Item>`,
      ),
  );
  if (items.length > 0 && !own?.gdalMetadata) added.gdalMetadata = `<GDALMetadata>${items.join('')}</GDALMetadata>`;
  return Object.keys(added).length > 0 ? { ...noGeo, ...own, ...added } : own;
}

/** On a map, what is transparent lies outside the scene. */
function maskedByAlpha(image: StoredImage): StoredImage {
  if (!hasAlpha(image)) return image;
  const { data, channels } = image;
  const mask = new Uint8Array(data.length / channels).map((_, i) =>
    Number(data[(i + 1) * channels - 1] > 0 && image.mask?.[i] !== 0),
  );
  return mask.includes(0) ? { ...image, mask } : image;
}

/** The frames with their place and their no-data value, if they have any. */
export function georeferenced(frames: Frames, source: ByteSource, options: OpenOptions): Frames {
  const tell = (note: string): void => options.onNote?.(note, source.name);
  const geo = withFilesBeside(frames.geo?.(), source, tell);
  if (!geo) return frames;
  const geometry = geometryOfGeo(geo);
  if (geometry?.space?.startsWith(CUSTOM)) {
    tell(
      'Warning: its reference system has no EPSG code, so files rendered from a model keep their coordinates but not the system.',
    );
  }
  if (!geometry && geo.tiePoints.length > 0)
    tell('Warning: it is placed by control points, which a model cannot keep.');
  if (/role="(scale">(?!1<)|offset">(?!0<))/.test(geo.gdalMetadata))
    tell("Its values are used as stored, without GDAL's scale and offset.");
  const read = async (index: number): Promise<StoredImage> => maskedByAlpha(await frames.read(index));
  const placed = { ...frames, geo: () => geo, ...(geometry && { geometry, read }) };
  return interpreted(placed, { noData: [geo.noData ?? []].flat() }, source.name, options);
}
