import type { Field } from '../../runtime/model/field.ts';
import type { Device } from '../../runtime/node/backend.ts';
import { say } from './output.ts';

/** Opens a model for a command, says where it runs, and closes it afterwards. */
export async function withModel<T>(path: string, device: Device, use: (model: Field) => Promise<T>): Promise<T> {
  const { openModel } = await import('../../runtime/node/index.ts');
  const { wasmNotice } = await import('../../runtime/node/native.ts');
  const model = await openModel(path, { device, reporter: { message: say } });
  say(model.device === 'wasm' ? wasmNotice() : `Running on onnxruntime, ${model.device}.`);
  try {
    return await use(model);
  } finally {
    await model.close();
  }
}
