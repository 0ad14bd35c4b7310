/** Between a picture's place on Earth, from GeoTIFF tags or the files beside it, and a `Geometry`. */

import type { Frames, OpenOptions } from '../frames.ts';
import { geometryFromSteps, isAnatomical, stepsOf } from '../geometry.ts';
import { type Geometry, hasAlpha, type StoredImage } from '../image.ts';
import { interpreted } from '../missing.ts';
import { changesValues } from '../samples.ts';
import type { ByteSource } from '../source.ts';
import {
  bandCalibrations,
  GEOGRAPHIC,
  type Geo,
  isPixelPoint,
  keyOf,
  noGeo,
  tagsOfPlace,
  tagsOfSystem,
  USER_DEFINED,
} from './geo.ts';
import { withSidecars } from './sidecars.ts';

const linearUnits: Record<number, string | undefined> = { 9001: 'm', 9002: 'ft', 9003: 'us-ft' };
const CUSTOM = 'a custom system';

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
  const half = isPixelPoint(geo) ? 0 : 0.5;
  const isGeographic = keyOf(geo, 'model') === GEOGRAPHIC;
  const code = keyOf(geo, isGeographic ? 'geographic' : 'projected');
  const custom = keyOf(geo, 'model')
    ? `${CUSTOM} (${[geo.geoText.split('|')[0], ...geo.geoDoubles].join(' ')})`
    : 'map';
  return geometryFromSteps([x, y], {
    origin: corner.map((at, i) => at + half * (x[i] + y[i])),
    unit: isGeographic ? 'degree' : linearUnits[keyOf(geo, 'linearUnit') ?? 0],
    space: code && code !== USER_DEFINED ? `EPSG:${code}` : custom,
  });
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

/** On a map, what is transparent lies outside the scene. */
function maskedByAlpha(image: StoredImage): StoredImage {
  if (!hasAlpha(image)) return image;
  const { data, channels } = image;
  const mask = new Uint8Array(data.length / channels).map((_, i) =>
    Number(data[(i + 1) * channels - 1] > 0 && image.mask?.[i] !== 0),
  );
  return mask.includes(0) ? { ...image, mask } : image;
}

/** The frames with their place, their no-data value and their real values, as far as the file has those. */
export function georeferenced(frames: Frames, source: ByteSource, options: OpenOptions): Frames {
  const tell = (note: string): void => options.onNote?.(note, source.name);
  const geo = withSidecars(frames.geo?.(), source, tell);
  if (!geo) return frames;
  const geometry = geometryOfGeo(geo);
  if (geometry?.space?.startsWith(CUSTOM)) {
    tell(
      'Warning: its reference system has no EPSG code, ' +
        'so files rendered from a model keep their coordinates but not the system.',
    );
  }
  if (!geometry && geo.tiePoints.length > 0)
    tell('Warning: it is placed by control points, which a model cannot keep.');
  const bands = bandCalibrations(geo, frames.layout(0).channels);
  const calibration = options.keepsGdalScale ? undefined : bands;
  if (bands.some(changesValues)) {
    tell(`Its values are used ${calibration ? 'with' : 'as stored, without'} GDAL's scale and offset.`);
  }
  const read = async (index: number): Promise<StoredImage> => maskedByAlpha(await frames.read(index));
  const placed = { ...frames, geo: () => geo, ...(geometry && { geometry, read }) };
  return interpreted(placed, { noData: [geo.noData ?? []].flat(), calibration }, source.name, options);
}
