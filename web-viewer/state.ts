/** The view's state, which lives in the address after `#`. Only what differs from the default is written there. */
import { colormapNames } from '../formats/colormap.ts';
import { clamp } from '../numerics/numbers.ts';
import type { ModelCard } from '../runtime/model/card.ts';
import { hasColour, isBeam, isPhoto } from './kinds.ts';
import { type Interval, RGB } from './scale.ts';
import { Signal, watch } from './signal.ts';
import { defaultOpacity, type OpacityPoint, parseOpacity } from './volume/opacity.ts';
import { colourMixes, opacitySources } from './volume/slope.ts';

export const MAX_ZOOM = 4096;
export const OPENING_CAMERA = [35, 25, 1];
/** Browsers limit how often the address may change. */
const WRITE_MS = 350;

export interface ViewState {
  /** One for each setting of the card. */
  params: Signal<number>[];
  locked: Signal<boolean>[];
  zoom: Signal<number>;
  /** The middle of the view, in the field's coordinates. */
  centre: Signal<number[]>;
  colormap: Signal<string>;
  window: Signal<Interval>;
  /** The window follows the values in view. */
  auto: Signal<boolean>;
  log: Signal<boolean>;
  channel: Signal<number>;
  /** Shows the model's own grid as squares, not the continuous field. */
  pixels: Signal<boolean>;
  uncertainty: Signal<boolean>;
  profile: Signal<boolean>;
  /** x0, y0, x1, y1 of the profile. */
  line: Signal<number[]>;
  /** The voxel in which the three slices meet. */
  slices: Signal<number[]>;
  step: Signal<number>;
  /** Azimuth and elevation in degrees, and magnification. */
  camera: Signal<number[]>;
  opacity: Signal<OpacityPoint[]>;
  /** What the opacity curve is applied to, and how a slope's colours are combined. */
  opacitySource: Signal<string>;
  colourMix: Signal<string>;
  /** The 3D view shows the highest value along each ray. */
  maximum: Signal<boolean>;
}

/** Gives undefined for text that it cannot use, and the default then holds. */
type Parser<T> = (text: string) => T | undefined;

function number(low: number, high: number, round = (value: number): number => value): Parser<number> {
  return (text) => (text.trim() && Number.isFinite(Number(text)) ? clamp(round(Number(text)), low, high) : undefined);
}

function list(parsers: Parser<number>[]): Parser<number[]> {
  return (text) => {
    const values = text.split(',').map((part, i) => parsers[i]?.(part));
    return values.length === parsers.length && values.every((value) => value !== undefined) ? values : undefined;
  };
}

function choice(options: [string, string][]): Parser<string> {
  return (text) => options.find(([name]) => name === text)?.[0];
}

const flag: Parser<boolean> = (text) => (text === 'true' || text === 'false' ? text === 'true' : undefined);
const float32 = number(-3e38, 3e38);
const coordinate = number(-1, 1);

interface StoredValue {
  key: string;
  signal: Signal<unknown>;
  initial: unknown;
  parse: Parser<unknown>;
}

function mirrorInAddress(entries: StoredValue[], closed: AbortSignal): void {
  let known = '';
  const read = (): void => {
    known = location.hash;
    const given = new URLSearchParams(known.slice(1));
    for (const { key, signal, initial, parse } of entries) signal.value = parse(given.get(key) ?? '') ?? initial;
  };
  const write = (): void => {
    // An edit of the address whose event is still to come must not be overwritten.
    if (closed.aborted || location.hash !== known) return;
    const changed = entries.filter(({ signal, initial }) => String(signal.value) !== String(initial));
    const address = new URL(location.href);
    const pairs = new URLSearchParams(changed.map(({ key, signal }) => [key, String(signal.value)]));
    address.hash = String(pairs).replaceAll('%2C', ',');
    history.replaceState(history.state, '', address);
    known = location.hash;
  };
  let timer: number | undefined;
  read();
  addEventListener('hashchange', read, { signal: closed });
  const signals = entries.map(({ signal }) => signal);
  watch(signals, () => {
    clearTimeout(timer);
    timer = window.setTimeout(write, WRITE_MS);
  });
}

/** The window that a model opens with. */
export function fullWindow({ eightBit, range }: ModelCard): Interval {
  return eightBit ? [0, 255] : range;
}

export function createState(card: ModelCard, steps: number, closed: AbortSignal): ViewState {
  const entries: StoredValue[] = [];
  function stored<T>(key: string, initial: T, parse: Parser<T>): Signal<T> {
    const signal = new Signal(initial);
    entries.push({ key, signal, initial, parse });
    return signal;
  }
  const { grid, channels, params } = card;
  const firstChannel = hasColour(card) ? RGB : 0;
  const state: ViewState = {
    params: params.map((param) => stored(`set.${param.name}`, param.default, float32)),
    locked: params.map((param) => stored(`lock.${param.name}`, false, flag)),
    zoom: stored('zoom', 1, number(1, MAX_ZOOM)),
    centre: stored('centre', new Array(grid.length).fill(0), list(grid.map(() => coordinate))),
    colormap: stored('colours', isPhoto(card) ? 'gray' : 'inferno', (text) =>
      colormapNames.find((name) => name === text),
    ),
    window: stored('window', fullWindow(card), list([float32, float32]) as Parser<Interval>),
    auto: stored('auto', false, flag),
    log: stored('log', false, flag),
    channel: stored('channel', firstChannel, number(firstChannel, channels - 1, Math.round)),
    pixels: stored('pixels', false, flag),
    uncertainty: stored('uncertainty', true, flag),
    profile: stored('profile', isBeam(card), flag),
    line: stored('line', [-0.9, 0, 0.9, 0], list(new Array(4).fill(coordinate))),
    slices: stored(
      'slices',
      grid.map((length) => Math.floor(length / 2)),
      list(grid.map((length) => number(0, length - 1, Math.round))),
    ),
    step: stored('step', 0, number(0, steps - 1, Math.round)),
    camera: stored('camera', OPENING_CAMERA, list([number(-360, 360), number(-89, 89), number(0.5, 8)])),
    opacity: stored('opacity', defaultOpacity, parseOpacity),
    // A canvas fills its whole box, so by value only its outside would show.
    opacitySource: stored('opacity-from', card.kind === 'canvas' ? 'norm' : 'value', choice(opacitySources)),
    colourMix: stored('colour-mix', 'sum', choice(colourMixes)),
    maximum: stored('maximum', false, flag),
  };
  mirrorInAddress(entries, closed);
  return state;
}
