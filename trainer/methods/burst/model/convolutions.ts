/** The layers of a burst network, on images [N, H, W, C]. */
import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../../../exporter/recorder.ts';

/** How a weight starts: uniform within 1/sqrt(fan-in), or He-normal with equal sub-pixel copies (ICNR). */
export interface WeightSpec {
  shape: number[];
  fanIn: number;
  /** For ICNR: how many copies of each channel the layer makes. */
  copies?: number;
}

/** Gives a weight by name. The network asks for each, so one pass of it also lists what there is to initialise. */
export type WeightSource = (name: string, spec: WeightSpec) => tf.Tensor;

interface ConvOptions {
  size?: number;
  stride?: number;
  /** For a stride of 2: use `convolveOnEven`. */
  onEven?: boolean;
  /** Set for a layer that feeds a pixel shuffle. It then has no bias. */
  copies?: number;
  bias?: boolean;
}

export function convolve(x: tf.Tensor, filter: tf.Tensor, stride = 1): tf.Tensor {
  return tf.conv2d(x as tf.Tensor4D, filter as tf.Tensor4D, stride, 'same');
}

/** A 3 x 3 filter at stride 2, centred on the even pixels as in PyTorch. `convolve` centres it on the odd ones. */
export function convolveOnEven(x: tf.Tensor, filter: tf.Tensor): tf.Tensor {
  const padded = tf.pad(x, [
    [0, 0],
    [1, 0],
    [1, 0],
    [0, 0],
  ]);
  return tf.conv2d(padded as tf.Tensor4D, filter as tf.Tensor4D, 2, 'valid');
}

/** The 4 x 4 filter with which `convolve` at stride 2 is `convolveOnEven`. */
export function widenedForEven(filter: tf.Tensor): tf.Tensor {
  return tf.pad(filter, [
    [0, 1],
    [0, 1],
    [0, 0],
    [0, 0],
  ]);
}

export class Convolutions {
  readonly weight: WeightSource;

  constructor(source: WeightSource) {
    this.weight = source;
  }

  filter(name: string, inputs: number, outputs: number, { size = 3, copies }: ConvOptions = {}): tf.Tensor {
    return this.weight(`${name}_weight`, { shape: [size, size, inputs, outputs], fanIn: size * size * inputs, copies });
  }

  linear(name: string, x: tf.Tensor, outputs: number, options: ConvOptions = {}): tf.Tensor {
    const { size = 3, stride, copies, bias = !copies } = options;
    const inputs = x.shape[3] ?? 1;
    return named(name, () => {
      const filter = this.filter(name, inputs, outputs, options);
      const y = options.onEven ? convolveOnEven(x, filter) : convolve(x, filter, stride);
      return bias ? tf.add(y, this.weight(`${name}_bias`, { shape: [outputs], fanIn: size * size * inputs })) : y;
    });
  }

  relu(name: string, x: tf.Tensor, outputs: number, options?: ConvOptions): tf.Tensor {
    return tf.relu(this.linear(name, x, outputs, options));
  }

  /** `count` residual blocks. */
  blocks(name: string, input: tf.Tensor, count: number): tf.Tensor {
    const width = input.shape[3] ?? 1;
    let x = input;
    for (let i = 0; i < count; i++) {
      const inner = this.relu(`${name}_block${i}_a`, x, width);
      x = tf.relu(tf.add(x, this.linear(`${name}_block${i}_b`, inner, width)));
    }
    return x;
  }

  /** A 3 x 3 layer to `width` channels, then residual blocks. */
  stack(name: string, x: tf.Tensor, { width, blocks }: Stack): tf.Tensor {
    return this.blocks(name, this.relu(`${name}_in`, x, width), blocks);
  }
}

export interface Stack {
  width: number;
  blocks: number;
}

/** A fixed filter of `rows` rows on each channel. */
export function filterEach(x: tf.Tensor, taps: number[], rows = 3): tf.Tensor {
  const channels = x.shape[3] ?? 1;
  const values = new Float32Array(taps.length * channels * channels);
  for (const [tap, weight] of taps.entries()) {
    for (let c = 0; c < channels; c++) values[(tap * channels + c) * channels + c] = weight;
  }
  return convolve(x, tf.tensor(values, [rows, taps.length / rows, channels, channels]));
}
