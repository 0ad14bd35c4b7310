/** Looks at a scan before training, as an operator would, and says in a few lines what it found. */
import { extent } from '../../../../numerics/metrics.ts';
import type { BeamFigures } from '../../../../runtime/beam/figures.ts';
import { AT_LEAST, cleanShot, MISSING, type Sensor, type Shot } from '../../../../runtime/beam/sensor.ts';
import { Fingerprint } from '../../../core/checkpoint.ts';
import { type CameraFindings, type CameraOptions, describeCamera, inspectCamera } from './camera.ts';
import { scalingOf, standardise } from './scaling.ts';
import { describeShots, type ShotSummary, screenShots, summarise } from './shots.ts';
import type { PatternSource } from './source.ts';

export interface Inspection {
  camera: CameraFindings;
  range: [number, number];
  /** The rows that are not to be used. */
  leftOut: number[];
  beams: (BeamFigures | undefined)[];
  isEverDark: boolean;
  isFlawed: boolean;
  fingerprint: string;
  notes: string[];
}

/** One shot's summary, and counts of its values. `low` and `high` are of those that are not missing. */
interface Tally extends ShotSummary {
  low: number;
  high: number;
  /** How many are at `high`. */
  plateau: number;
  hits: number;
  missing: number;
  saturated: number;
}

function tally(measured: Float32Array, shot: Shot, camera: Sensor): Tally {
  const counts = {
    low: Number.POSITIVE_INFINITY,
    high: Number.NEGATIVE_INFINITY,
    plateau: 0,
    missing: 0,
    saturated: 0,
  };
  for (let i = 0; i < measured.length; i++) {
    const value = measured[i];
    if (shot.trust[i] === AT_LEAST) counts.saturated++;
    if (shot.trust[i] === MISSING) counts.missing++;
    else {
      if (value < counts.low) counts.low = value;
      if (value > counts.high) counts.plateau = 0;
      if (value < counts.high) continue;
      counts.high = value;
      counts.plateau++;
    }
  }
  return { ...summarise(shot, camera.isDarkKnown ? camera.dark : undefined), ...counts, hits: shot.hits };
}

/** The scan's highest value, if a beam is flat at it. At the top of a converter's range, two pixels are enough. */
function findSaturation(tallies: Tally[]): number | undefined {
  const [, top] = extent(tallies.map(({ high }) => high));
  const enough = top >= 255 && Number.isInteger(Math.log2(top + 1)) ? 2 : 5;
  return tallies.some(({ low, high, plateau }) => high === top && low < high && plateau >= enough) ? top : undefined;
}

/**
 * @param earlier the camera of a model that is being fine-tuned
 * @param take is given each cleaned shot, perhaps twice; the later one holds
 */
export async function inspectScan(
  source: PatternSource,
  settings: number[][],
  options: CameraOptions & { keepAllShots?: boolean },
  earlier: Sensor | undefined,
  take: (shot: Shot, row: number) => void,
): Promise<Inspection> {
  const { size, channels } = source;
  const camera = await inspectCamera(source, options, earlier);
  const hash = new Fingerprint().add(JSON.stringify([settings, size]));
  const tallies: Tally[] = [];
  const look = async (row: number): Promise<Float32Array> => {
    const data = await source.read(row);
    const shot = cleanShot({ data, size, channels }, camera);
    take(shot, row);
    tallies[row] = tally(data, shot, camera);
    return data;
  };
  for (const row of settings.keys()) hash.add(await look(row));
  if (options.dark && camera.pattern) hash.add(camera.pattern);
  if (options.mask && camera.mask) hash.add(camera.mask);
  if (options.keepAllShots) hash.add('all shots');
  camera.saturation = findSaturation(tallies) ?? earlier?.saturation;
  for (const row of settings.keys()) if (tallies[row].high >= (camera.saturation ?? Number.NaN)) await look(row);

  const scaling = scalingOf(settings, [0, 1]);
  const points = settings.map((row) => standardise(scaling, row));
  const found = screenShots(tallies, points, size);
  const leftOut = options.keepAllShots ? [] : [...found.blank, ...found.outlying].sort((a, b) => a - b);
  const range = extent(
    tallies.flatMap(({ low, high }, row) => (leftOut.includes(row) || low > high ? [] : [low, high])),
  );
  const sum = (key: 'hits' | 'missing' | 'saturated'): number => tallies.reduce((total, one) => total + one[key], 0);
  const noteOn = (key: 'hits' | 'saturated', what: string, fate: string): string[] => {
    const shots = tallies.filter((one) => one[key] > 0).length;
    return shots > 0 ? [`${sum(key)} ${what} in ${shots} shot(s) are ${fate}.`] : [];
  };
  if (sum('hits') === 0) camera.hitHeight = undefined;
  const hasNone = (row: number): boolean =>
    found.blank.includes(row) || found.unlit.includes(row) || !(tallies[row].total > 0);
  return {
    camera,
    range,
    leftOut,
    beams: tallies.map((beam, row) => (hasNone(row) ? undefined : beam)),
    isEverDark: found.unlit.length > 0,
    isFlawed: sum('missing') + sum('saturated') > 0,
    fingerprint: String(hash),
    notes: [
      ...describeCamera(camera, range[1] - range[0]),
      ...noteOn('hits', 'stray hit(s)', 'masked'),
      ...noteOn('saturated', 'pixel(s)', `saturated at ${camera.saturation}, and only say "at least"`),
      ...describeShots(found, Boolean(options.keepAllShots)),
    ],
  };
}
