/** A device that opens a graph may still not run one: cuDNN, for one, is loaded by the first convolution. */
import type { Session } from '../model/backend.ts';
import { onnx } from '../model/file.ts';

// Small whole numbers are exact at any precision.
const inputs = {
  x: { data: Float32Array.of(1, 2, 3, 4), shape: [1, 1, 2, 2] },
  w: { data: Float32Array.of(5, 6, 7, 8), shape: [1, 1, 2, 2] },
};
const expected = { MatMul: [19, 22, 43, 50], Conv: [70] };

export function probeModel(): Uint8Array {
  const elemType = onnx.TensorProto.DataType.FLOAT;
  const operators = Object.keys(expected);
  const graph = {
    name: 'probe',
    input: Object.entries(inputs).map(([name, { shape }]) => ({
      name,
      type: { tensorType: { elemType, shape: { dim: shape.map((dimValue) => ({ dimValue })) } } },
    })),
    output: operators.map((name) => ({ name, type: { tensorType: { elemType } } })),
    node: operators.map((opType) => ({ opType, input: Object.keys(inputs), output: [opType] })),
  };
  return onnx.ModelProto.encode({ irVersion: 8, opsetImport: [{ version: 18 }], graph }).finish();
}

/** Runs a session of `probeModel`, and throws unless its values are right. */
export async function checkProbe(session: Session): Promise<void> {
  const outputs = await session.run(inputs);
  for (const [name, values] of Object.entries(expected)) {
    const { data } = outputs[name];
    if (!values.every((value, i) => Math.abs(data[i] - value) < 1e-3)) {
      throw new Error(`its ${name} gave ${data.join(', ')}, not ${values.join(', ')}`);
    }
  }
}
