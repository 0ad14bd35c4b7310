/** Draws a sampled volume with WebGL 2, which browsers offer even where they hide WebGPU. */
import { fragmentShader, vertexShader } from './shaders.ts';
import type { Texture } from './texture.ts';

const POLL_MS = 10;

export interface Shot {
  /** Azimuth and elevation in degrees, and magnification. */
  camera: number[];
  /** The volume's length along each axis, in any one unit. */
  lengths: number[];
  isMaximum: boolean;
  /** Samples along a ray for each voxel that it passes. */
  samplesPerVoxel: number;
}

/** The camera's right, up and forward directions. As in the slices, z runs down, and so does y when seen from above. */
export function cameraAxes([azimuth, elevation]: number[]): number[][] {
  const [a, e] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
  return [
    [Math.cos(a), -Math.sin(a), 0],
    [-Math.sin(a) * Math.sin(e), -Math.cos(a) * Math.sin(e), -Math.cos(e)],
    [-Math.sin(a) * Math.cos(e), -Math.cos(a) * Math.cos(e), Math.sin(e)],
  ];
}

/** Asking for the outcome blocks the page until the driver is done, so it is first polled for. */
async function compile(gl: WebGL2RenderingContext): Promise<WebGLProgram> {
  const parallel = gl.getExtension('KHR_parallel_shader_compile');
  const program = gl.createProgram();
  for (const [type, source] of [
    [gl.VERTEX_SHADER, vertexShader],
    [gl.FRAGMENT_SHADER, fragmentShader],
  ] as const) {
    const shader = gl.createShader(type) as WebGLShader;
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
  gl.flush();
  const isBusy = (): boolean | null =>
    (fence && gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED) ||
    (parallel && gl.getProgramParameter(program, parallel.COMPLETION_STATUS_KHR) === false);
  while (isBusy()) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  gl.deleteSync(fence);
  if (gl.getProgramParameter(program, gl.LINK_STATUS) || gl.isContextLost()) return program;
  throw new Error(`The 3D view could not start: ${gl.getProgramInfoLog(program)}`);
}

export class RayCaster {
  readonly #gl: WebGL2RenderingContext;
  readonly #program: WebGLProgram;
  readonly #uniforms = new Map<string, WebGLUniformLocation | null>();
  #size = [1, 1, 1];

  static async create(gl: WebGL2RenderingContext): Promise<RayCaster> {
    return new RayCaster(gl, await compile(gl));
  }

  private constructor(gl: WebGL2RenderingContext, program: WebGLProgram) {
    this.#gl = gl;
    this.#program = program;
    gl.useProgram(this.#program);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    for (const [unit, target] of [gl.TEXTURE_3D, gl.TEXTURE_2D].entries()) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(target, gl.createTexture());
      gl.texParameteri(target, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
      for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T, gl.TEXTURE_WRAP_R]) {
        gl.texParameteri(target, wrap, gl.CLAMP_TO_EDGE);
      }
    }
    gl.uniform1i(this.#uniform('transfer'), 1);
  }

  setVolume({ texels, size, isColour, hasSlope }: Texture): void {
    const gl = this.#gl;
    const [stored, given] = hasSlope ? [gl.RGBA8, gl.RGBA] : isColour ? [gl.RGB8, gl.RGB] : [gl.R8, gl.RED];
    this.#size = size;
    gl.activeTexture(gl.TEXTURE0);
    gl.texImage3D(gl.TEXTURE_3D, 0, stored, size[0], size[1], size[2], 0, given, gl.UNSIGNED_BYTE, texels);
    gl.uniform1i(this.#uniform('hasSlope'), Number(hasSlope));
    gl.uniform1i(this.#uniform('isColour'), Number(isColour));
    gl.uniform3f(this.#uniform('voxel'), 1 / size[0], 1 / size[1], 1 / size[2]);
  }

  /** @param table [256, 4]: the colour and opacity of each level */
  setTransfer(table: Uint8Array): void {
    const gl = this.#gl;
    gl.activeTexture(gl.TEXTURE1);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA8, 256, 1, 0, gl.RGBA, gl.UNSIGNED_BYTE, table);
  }

  draw({ camera, lengths, isMaximum, samplesPerVoxel }: Shot): void {
    const gl = this.#gl;
    const { width, height } = gl.canvas;
    // The box is scaled to a diagonal of 2, so that it fits the canvas from every side.
    const halfBox = lengths.map((length) => length / Math.hypot(...lengths));
    const unitsPerPixel = 1.04 / camera[2] / Math.min(width, height);
    gl.viewport(0, 0, width, height);
    gl.uniformMatrix3fv(this.#uniform('camera'), false, cameraAxes(camera).flat());
    gl.uniform2f(this.#uniform('reach'), width * unitsPerPixel, height * unitsPerPixel);
    gl.uniform3fv(this.#uniform('halfBox'), halfBox);
    gl.uniform1f(this.#uniform('stepLength'), 2 / Math.max(64, Math.hypot(...this.#size)) / samplesPerVoxel);
    gl.uniform1i(this.#uniform('isMaximum'), Number(isMaximum));
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  #uniform(name: string): WebGLUniformLocation | null {
    if (!this.#uniforms.has(name)) this.#uniforms.set(name, this.#gl.getUniformLocation(this.#program, name));
    return this.#uniforms.get(name) ?? null;
  }
}
