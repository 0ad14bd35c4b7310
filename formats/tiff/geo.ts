/** Where a TIFF lies on Earth (OGC GeoTIFF 1.1), and GDAL's two tags. The coordinate system is only carried along. */
import type { Calibration } from '../samples.ts';
import { damaged, latin1Bytes } from '../source.ts';
import type { Directory, Tag } from './directory.ts';

/** Each is empty if the file lacks it. */
export interface Geo {
  /** Map units per pixel: x, y, z. */
  pixelScale: number[];
  /** Six numbers each: a column, row and layer, then their place on the map. */
  tiePoints: number[];
  /** 4 x 4, row by row, from (column, row, layer, 1) to the map. */
  transformation: number[];
  geoKeys: number[];
  geoDoubles: number[];
  geoText: string;
  /** XML with the bands' names, scales and offsets. */
  gdalMetadata: string;
  /** The value that marks a missing measurement. It may be NaN. */
  noData?: number;
}

export const noGeo: Geo = {
  pixelScale: [],
  tiePoints: [],
  transformation: [],
  geoKeys: [],
  geoDoubles: [],
  geoText: '',
  gdalMetadata: '',
};

const keys = { model: 1024, raster: 1025, geographic: 2048, projected: 3072, linearUnit: 3076 };
/** Values of the keys `model` and `raster`, and the code of a system that has no EPSG code. */
const PROJECTED = 1;
export const GEOGRAPHIC = 2;
const PIXEL_IS_AREA = 1;
const PIXEL_IS_POINT = 2;
export const USER_DEFINED = 32_767;

/** A key is four numbers: its id, the tag that holds its value or else 0, a count, and the value. */
export function keyOf({ geoKeys }: Geo, key: keyof typeof keys): number | undefined {
  const at = geoKeys.findIndex((id, i) => i > 0 && i % 4 === 0 && id === keys[key] && geoKeys[i + 1] === 0);
  return at > 0 ? geoKeys[at + 3] : undefined;
}

/** Whether whole columns and rows mean the pixels' centres, rather than their corners. */
export function isPixelPoint(geo: Geo): boolean {
  return keyOf(geo, 'raster') === PIXEL_IS_POINT;
}

export function tagsOfSystem(code: number, isGeographic: boolean): number[] {
  const system = isGeographic ? [GEOGRAPHIC, keys.geographic] : [PROJECTED, keys.projected];
  return [1, 1, 0, 3, keys.model, 0, 1, system[0], keys.raster, 0, 1, PIXEL_IS_AREA, system[1], 0, 1, code];
}

/** From the moves along a row and down a column, and the centre of the first pixel. */
export function tagsOfPlace(
  [x, y]: number[][],
  centre: number[],
): Pick<Geo, 'pixelScale' | 'tiePoints' | 'transformation'> {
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

export function parseNoData(text: string, name: string): number {
  const value = Number(text.replace(/inf(inity)?/i, 'Infinity'));
  if (Number.isNaN(value) && !/nan/i.test(text)) throw damaged(name, `its no-data value is "${text.slice(0, 40)}"`);
  return value;
}

export function readGeo(directory: Directory, name: string): Geo | undefined {
  const numbers = (tag: Tag): number[] => Array.from(directory.values(tag));
  const text = (tag: Tag): string => directory.text(tag).replace(/\0+$/, '');
  const noData = text('noData').trim();
  const geo: Geo = {
    pixelScale: numbers('pixelScale'),
    tiePoints: numbers('tiePoints'),
    transformation: numbers('transformation'),
    geoKeys: numbers('geoKeys'),
    geoDoubles: numbers('geoDoubles'),
    geoText: text('geoText'),
    gdalMetadata: text('gdalMetadata'),
    ...(noData && { noData: parseNoData(noData, name) }),
  };
  if (geo.tiePoints.length % 6 > 0 || ![0, 16].includes(geo.transformation.length)) {
    throw damaged(name, 'its georeferencing is incomplete');
  }
  return noData || geoEntries(geo).length > 0 ? geo : undefined;
}

/** GDAL's scale and offset, for each band from the first to the last of `count`. */
export function bandCalibrations({ gdalMetadata }: Geo, count: number): Calibration[] {
  const items = [...gdalMetadata.matchAll(/ sample="(\d+)" role="(scale|offset)">([^<]*)/g)];
  const stated = new Map(items.map(([, band, role, value]) => [`${role} ${band}`, Number(value)]));
  return Array.from({ length: count }, (_, band) => ({
    gain: stated.get(`scale ${band}`) || 1,
    offset: stated.get(`offset ${band}`) || 0,
  }));
}

/** In ascending order of tag number. */
export function geoEntries(geo: Geo): [Tag, Uint8Array | Uint16Array | Float64Array][] {
  const bytes = (text: string): Uint8Array => latin1Bytes(text && `${text}\0`);
  const noData = String(geo.noData ?? '').replace('Infinity', 'inf');
  const entries: ReturnType<typeof geoEntries> = [
    ['pixelScale', Float64Array.from(geo.pixelScale)],
    ['tiePoints', Float64Array.from(geo.tiePoints)],
    ['transformation', Float64Array.from(geo.transformation)],
    ['geoKeys', Uint16Array.from(geo.geoKeys)],
    ['geoDoubles', Float64Array.from(geo.geoDoubles)],
    ['geoText', bytes(geo.geoText)],
    ['gdalMetadata', bytes(geo.gdalMetadata)],
    ['noData', bytes(noData.toLowerCase())],
  ];
  return entries.filter(([, values]) => values.length > 0);
}

/** The tags of an image that covers the same ground with `factor` times as many pixels along each side. */
export function refineGeo(geo: Geo, factor: number): Geo {
  const { transformation } = geo;
  // Where whole numbers mean the pixels' centres, the new pixel 0 lies at this old position.
  const origin = isPixelPoint(geo) ? 0.5 / factor - 0.5 : 0;
  // Many readers take a lone tie point to be at pixel (0, 0), so it is the place on the map that moves.
  const isGrid = geo.tiePoints.length === 6 && geo.pixelScale.length >= 2;
  const tiePoints = geo.tiePoints.map((value, i) => {
    if (i % 6 < 2) return (isGrid ? value : value - origin) * factor;
    if (!isGrid || i === 2 || i === 5) return value;
    return value + origin * (i === 3 ? geo.pixelScale[0] : -geo.pixelScale[1]);
  });
  return {
    ...geo,
    pixelScale: geo.pixelScale.map((size, axis) => (axis < 2 ? size / factor : size)),
    tiePoints,
    transformation: transformation.map((value, i) => {
      if (i % 4 === 3) return value + origin * (transformation[i - 3] + transformation[i - 2]);
      return i % 4 < 2 ? value / factor : value;
    }),
    gdalMetadata: geo.gdalMetadata.replace(/<Item name="STATISTICS_[^<]*<\/Item>/g, ''),
  };
}
