/** Draws a sampled volume with WebGL 2, which browsers offer even where they hide WebGPU. */
import { fragmentShader, vertexShader } from './shaders.ts';

export interface Shot {
  /** Azimuth and elevation in degrees, and magnification. */
  camera: number[];
  /** The volume's length along each axis, in any one unit. */
  lengths: number[];
  isMaximum: boolean;
  /** Samples along a ray for each voxel that it passes. */
  samplesPerVoxel: number;
}

/** The camera's right, up and forward directions. z is up. */
export function cameraAxes([azimuth, elevation]: number[]): number[][] {
  const [a, e] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
  return [
    [Math.cos(a), Math.sin(a), 0],
    [-Math.sin(a) * Math.sin(e), Math.cos(a) * Math.sin(e), Math.cos(e)],
    [-Math.sin(a) * Math.cos(e), Math.cos(a) * Math.cos(e), -Math.sin(e)],
  ];
}

function withAlpha(levels: Uint8Array, alpha: Uint8Array): Uint8Array {
  const channels = levels.length / alpha.length;
  const texels = new Uint8Array(4 * alpha.length);
  for (let i = 0; i < alpha.length; i++) {
    for (let c = 0; c < channels; c++) texels[4 * i + c] = levels[channels * i + c];
    texels[4 * i + 3] = alpha[i];
  }
  return texels;
}

export class RayCaster {
  readonly #gl: WebGL2RenderingContext;
  readonly #program: WebGLProgram;
  #size = [1, 1, 1];

  constructor(gl: WebGL2RenderingContext) {
    this.#gl = gl;
    this.#program = gl.createProgram();
    for (const [type, source] of [
      [gl.VERTEX_SHADER, vertexShader],
      [gl.FRAGMENT_SHADER, fragmentShader],
    ] as const) {
      const shader = gl.createShader(type) as WebGLShader;
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.#program, shader);
    }
    gl.linkProgram(this.#program);
    if (!gl.getProgramParameter(this.#program, gl.LINK_STATUS) && !gl.isContextLost()) {
      throw new Error(`The 3D view could not start: ${gl.getProgramInfoLog(this.#program)}`);
    }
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

  /**
   * @param levels [D, H, W] or, for colour, [D, H, W, 3]
   * @param slopes [D, H, W], to decide the opacity in place of the levels
   */
  setVolume(levels: Uint8Array, size: number[], isColour: boolean, slopes?: Uint8Array): void {
    const gl = this.#gl;
    const [stored, given] = slopes ? [gl.RGBA8, gl.RGBA] : isColour ? [gl.RGB8, gl.RGB] : [gl.R8, gl.RED];
    const texels = slopes ? withAlpha(levels, slopes) : levels;
    this.#size = size;
    gl.activeTexture(gl.TEXTURE0);
    gl.texImage3D(gl.TEXTURE_3D, 0, stored, size[0], size[1], size[2], 0, given, gl.UNSIGNED_BYTE, texels);
    gl.uniform1i(this.#uniform('hasSlope'), slopes ? 1 : 0);
    gl.uniform1i(this.#uniform('isColour'), Number(isColour));
    gl.uniform3fv(
      this.#uniform('voxel'),
      size.map((length) => 1 / length),
    );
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
    return this.#gl.getUniformLocation(this.#program, name);
  }
}
