/** The 3D view: samples the field on a grid, and ray-casts that. Loaded only for volumes. */

import { product } from '../../formats/array.ts';
import { colormap } from '../../formats/colormap.ts';
import { clamp } from '../../numerics/numbers.ts';
import { AXIS_NAMES } from '../../runtime/model/positions.ts';
import { Feed, latestOnly } from '../feed.ts';
import { Signal, watch } from '../signal.ts';
import { OPENING_CAMERA } from '../state.ts';
import { checkbox } from '../ui/controls.ts';
import { note, row } from '../ui/dom.ts';
import { listen } from '../ui/gestures.ts';
import { report } from '../ui/message.ts';
import { Surface } from '../views/surface.ts';
import type { Workspace } from '../workspace.ts';
import { type OpacityPoint, opacityAt } from './opacity.ts';
import { opacityEditor, presetMenu, sourceMenus } from './opacity-editor.ts';
import { cameraAxes, RayCaster } from './ray-caster.ts';
import type { Texture, TextureRequest } from './texture.ts';

const VOXELS = { webgpu: 128 ** 3, wasm: 96 ** 3, playing: 48 ** 3 };
/** The least that WebGL 2 guarantees for a side of a 3D texture. */
const MAX_SIDE = 256;
/** After the last change, the view is drawn again at full resolution. */
const SETTLE_MS = 200;
const DEGREES_PER_PIXEL = 0.5;

function sizeWithin(grid: number[], voxels: number): number[] {
  const shrink = Math.min(1, Math.cbrt(voxels / product(grid)));
  return grid.map((length) => clamp(Math.round(length * shrink), 1, MAX_SIDE));
}

function transferTable(colours: Uint8Array, points: OpacityPoint[]): Uint8Array {
  return new Uint8Array(4 * 256).map((_, i) =>
    i % 4 < 3 ? colours[3 * (i >> 2) + (i % 4)] : Math.round(255 * opacityAt(points, (i >> 2) / 255)),
  );
}

function listenToCamera(canvas: HTMLElement, camera: Signal<number[]>): void {
  const move = (right: number, down: number, factor = 1): void => {
    const [azimuth, elevation, zoom] = camera.value;
    const moved = [(azimuth - right) % 360, clamp(elevation + down, -89, 89), clamp(zoom * factor, 0.5, 8)];
    camera.value = moved.map((value) => Number(value.toFixed(2)));
  };
  listen(canvas, {
    drag: (from, to) => move(DEGREES_PER_PIXEL * (to[0] - from[0]), DEGREES_PER_PIXEL * (to[1] - from[1])),
    arrow: ([right, down]) => move(10 * right, 10 * down),
    zoom: (factor) => move(0, 0, factor),
    reset: () => camera.set(OPENING_CAMERA),
  });
}

/** Three short lines in a corner that show which way the axes point. */
function compass({ state: { camera }, closed }: Workspace): HTMLElement {
  const surface = new Surface('Directions of x, y and z', 'compass', closed);
  surface.paint([camera], (context) => {
    const [right, up] = cameraAxes(camera.value);
    const middle = surface.size.value[0] / 2;
    Object.assign(context, {
      textAlign: 'center',
      textBaseline: 'middle',
      strokeStyle: '#8792a0',
      fillStyle: '#c9d1db',
    });
    for (const [axis, name] of AXIS_NAMES.entries()) {
      const at = (length: number): [number, number] => [middle + length * right[axis], middle - length * up[axis]];
      context.beginPath();
      context.moveTo(...at(0));
      context.lineTo(...at(19));
      context.stroke();
      context.fillText(name, ...at(27));
    }
  });
  return surface.element;
}

export async function solidView(
  workspace: Workspace,
  surface: Surface,
  controls: HTMLElement,
): Promise<{ snapshot(): Promise<Blob> }> {
  const { card, state, scale, subject, playing, engine, closed } = workspace;
  const gl = surface.canvas.getContext('webgl2', { antialias: false, depth: false, alpha: false });
  if (!gl) {
    const reason = 'The 3D view needs WebGL 2, which this browser does not offer.';
    surface.element.append(note(reason));
    controls.append(note(reason));
    return { snapshot: () => Promise.reject(new Error(`${reason} Save a slice instead.`)) };
  }
  closed.addEventListener('abort', () => gl.getExtension('WEBGL_lose_context')?.loseContext());
  const caster = new Signal(await RayCaster.create(gl));
  // A context is restored only if its loss is claimed.
  surface.canvas.addEventListener('webglcontextlost', (event) => event.preventDefault(), { signal: closed });
  surface.canvas.addEventListener('webglcontextrestored', () => {
    RayCaster.create(gl).then((restored) => caster.set(restored), report);
  });

  const feed = new Feed(workspace);
  const histogram = new Signal<number[]>([]);
  const sampled = note();
  watch([subject, playing], () => {
    const voxels = VOXELS[playing.value ? 'playing' : (engine.backend.value?.device ?? 'wasm')];
    feed.request({ size: sizeWithin(card.grid, voxels), region: workspace.wholeRegion }, !playing.value);
  });
  const texture = new Signal<Texture | undefined>(undefined);
  const prepare = latestOnly(async (request: TextureRequest) => {
    texture.value = await engine.call('texture', request, { signal: closed });
  });
  watch([feed.best, scale, state.opacitySource, state.colourMix], () => {
    if (!feed.best.value) return;
    const { value, size } = feed.best.value;
    const [source, mix] = [state.opacitySource.value, state.colourMix.value];
    prepare({ value, size, channels: card.channels, scale: scale.value, source, mix });
  });
  watch([caster, texture], () => {
    if (!texture.value) return;
    caster.value.setVolume(texture.value);
    histogram.value = [...texture.value.histogram];
    const hint = 'Click to add a point, double-click one to remove it.';
    sampled.textContent = `Drawn from ${texture.value.size.join(' × ')} samples. ${hint}`;
  });
  watch([caster, state.colormap, state.opacity], () => {
    caster.value.setTransfer(transferTable(colormap(state.colormap.value), state.opacity.value));
  });

  const draw = (isFine: boolean): void => {
    surface.fit(isFine ? Math.min(devicePixelRatio, 2) : 0.6);
    const shot = { camera: state.camera.value, lengths: workspace.lengths, isMaximum: state.maximum.value };
    if (texture.value) caster.value.draw({ ...shot, samplesPerVoxel: isFine ? 2 : 1 });
  };
  let timer: number | undefined;
  surface.onFrame([histogram, state.camera, state.opacity, state.colormap, state.maximum], () => {
    draw(playing.value);
    clearTimeout(timer);
    if (!playing.value) timer = window.setTimeout(() => draw(true), SETTLE_MS);
  });
  listenToCamera(surface.canvas, state.camera);
  surface.element.append(compass(workspace));
  controls.append(
    row(presetMenu(workspace), checkbox('Maximum', state.maximum, 'Show the highest value along each ray')),
    sourceMenus(workspace),
    opacityEditor(workspace, histogram),
    sampled,
  );
  return {
    snapshot() {
      // WebGL keeps a picture only until the end of the task that drew it.
      draw(true);
      return surface.snapshot();
    },
  };
}
