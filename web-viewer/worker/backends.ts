/** Chooses between WebGPU and wasm, for each model, and can say why. */

import { InputError, messageOf } from '../../formats/errors.ts';
import { significant } from '../../numerics/numbers.ts';
import { Random } from '../../numerics/random.ts';
import { type Backend, onnxBackend, type Session } from '../../runtime/model/backend.ts';
import { type Field, openField } from '../../runtime/model/field.ts';
import { loadOnnxruntime, type Ort } from './onnxruntime.ts';
import type { BackendStatus, BackendWish, Device, ModelBytes } from './protocol.ts';
import { turns } from './turns.ts';

/** The share of the value range by which WebGPU may differ from wasm: one level of an 8-bit picture. */
const TOLERANCE = 1 / 255;
const CHECK_POINTS = 256;

/** The part of WebGPU that is needed here. */
interface Gpu {
  requestAdapter(options: { powerPreference: string }): Promise<{
    info?: { vendor: string; architecture: string; isFallbackAdapter?: boolean };
  } | null>;
}

/** The backend to try first. */
async function preferred({ forced, isGpuLost }: BackendWish): Promise<BackendStatus> {
  if (isGpuLost) return { device: 'wasm', reason: 'The WebGPU device was lost. Reload the page to try it again.' };
  if (forced === 'wasm') return { device: 'wasm', reason: 'The address asks for it, with ?backend=wasm.' };
  const without = (reason: string): BackendStatus => {
    if (forced) throw new InputError(`${reason} Remove ?backend=webgpu from the address to run on WebAssembly.`);
    return { device: 'wasm', reason };
  };
  if (!isSecureContext) return without('Browsers hide WebGPU from pages on plain HTTP; HTTPS or localhost has it.');
  const { gpu } = navigator as { gpu?: Gpu };
  if (!gpu) return without('This browser has no WebGPU.');
  const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' }).catch(() => null);
  if (!adapter) return without('This browser found no graphics adapter for WebGPU.');
  const { vendor = '', architecture = '', isFallbackAdapter } = adapter.info ?? {};
  if (!forced && (isFallbackAdapter || architecture === 'swiftshader')) {
    return { device: 'wasm', reason: 'WebGPU has only a software adapter here, which is slower than WebAssembly.' };
  }
  const asked = forced ? 'The address asks for it, with ?backend=webgpu. ' : '';
  return { device: 'webgpu', reason: `${asked}Adapter: ${`${vendor} ${architecture}`.trim() || 'unnamed'}.` };
}

/** The largest difference between two openings of one model, as a share of its value range. */
async function disagreement(a: Field, b: Field): Promise<number> {
  const { grid, params, range } = a.card;
  const random = new Random(0, 'backend check');
  const coords = new Float32Array(CHECK_POINTS * grid.length).map(() => 2 * random.uniform() - 1);
  const elsewhere = params.map(({ min, max }) => min + (max - min) * random.uniform());
  const rows = Float32Array.from([...params.map((param) => param.default), ...elsewhere]); // [2, P]
  const expected = (await a.at(coords).evaluate(rows)).value;
  const actual = (await b.at(coords).evaluate(rows)).value;
  const gaps = expected.map((value, i) => (Object.is(value, actual[i]) ? 0 : Math.abs(value - actual[i])));
  return gaps.reduce((worst, gap) => Math.max(worst, gap)) / (range[1] - range[0] || 1);
}

/** A kind of model, to be tried on both devices. */
interface Candidate<Model> {
  open(device: Device): Promise<Model>;
  close(model: Model): Promise<void>;
  disagreement(a: Model, b: Model): Promise<number>;
}

type Chosen<Model> = { model: Model; status: BackendStatus };

export class Backends {
  readonly #wish: BackendWish;
  readonly #onLost: () => void;
  /** onnxruntime's wasm module is not re-entrant: no call may start while another waits for the GPU. */
  readonly #inTurn = turns();
  #preferred?: Promise<BackendStatus>;
  #ort?: Promise<Ort>;
  /** The sessions on the present WebGPU device. */
  #onGpu = new Set<Session>();

  constructor(wish: BackendWish, onLost: () => void) {
    this.#wish = wish;
    this.#onLost = onLost;
  }

  openChecked(file: ModelBytes): Promise<Chosen<Field>> {
    return this.choose({ open: (device) => this.open(file, device), close: (field) => field.close(), disagreement });
  }

  /** Opens a model on WebGPU if that is there and gives the same values as wasm, and otherwise on wasm. */
  async choose<Model>({ open, close, disagreement }: Candidate<Model>): Promise<Chosen<Model>> {
    const status = await this.#firstChoice();
    const onWasm = await open('wasm');
    if (status.device === 'wasm') return { model: onWasm, status };
    const fallBack = (reason: string): Chosen<Model> => ({ model: onWasm, status: { device: 'wasm', reason } });
    let onGpu: Model | undefined;
    try {
      onGpu = await open('webgpu');
      const gap = await disagreement(onWasm, onGpu);
      const finding = `WebGPU differs from WebAssembly by up to ${significant(100 * gap, 2)} % of this model's range`;
      const agrees = gap <= TOLERANCE;
      if (!agrees && !this.#wish.forced) {
        await close(onGpu);
        return fallBack(`${finding}, which is too much.`);
      }
      await close(onWasm);
      const verdict = agrees ? '.' : ': do not trust its values.';
      return { model: onGpu, status: { device: 'webgpu', reason: `${status.reason} ${finding}${verdict}` } };
    } catch (error) {
      if (onGpu) await close(onGpu);
      if (!this.#wish.forced) return fallBack(`WebGPU could not run this model: ${messageOf(error)}`);
      await close(onWasm);
      throw error;
    }
  }

  async backend(device: Device): Promise<Backend> {
    this.#ort ??= this.#firstChoice().then((status) => loadOnnxruntime(status.device));
    return this.#serialised(await this.#ort, device);
  }

  async open({ bytes, name }: ModelBytes, device: Device): Promise<Field> {
    return openField(bytes, await this.backend(device), name).catch((error) => {
      // A runtime that did not load must not be blamed on the model.
      if (!messageOf(error).includes('no available backend')) throw error;
      throw new Error(`onnxruntime could not start on ${device}: check the connection, and reload the page.`);
    });
  }

  #firstChoice(): Promise<BackendStatus> {
    this.#preferred ??= preferred(this.#wish);
    return this.#preferred;
  }

  #serialised(ort: Ort, device: Device): Backend {
    const backend = onnxBackend(ort, device);
    return {
      device,
      open: (model) =>
        this.#inTurn(async () => {
          const session = await backend.open(model);
          if (device === 'webgpu') await this.#watchDevice(ort, session);
          const release = (): Promise<void> => {
            this.#onGpu.delete(session);
            return session.release();
          };
          return { run: (inputs) => this.#inTurn(() => session.run(inputs)), release: () => this.#inTurn(release) };
        }),
    };
  }

  /** onnxruntime makes a device for its first session and destroys it with its last, which is no loss. */
  async #watchDevice(ort: Ort, session: Session): Promise<void> {
    if (this.#onGpu.size === 0) {
      const sessions = new Set<Session>();
      const { lost } = (await ort.env.webgpu.device) as { lost: Promise<unknown> };
      this.#onGpu = sessions;
      void lost.then(() => sessions.size > 0 && this.#onLost());
    }
    this.#onGpu.add(session);
  }
}
