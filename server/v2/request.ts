/** A request of the Open Inference Protocol: JSON, perhaps followed directly by the bytes of its tensors. */
import { z } from 'zod';
import { type FloatArray, product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { parseJson, validate } from '../body.ts';
import type { Model } from '../catalogue.ts';

const CHECK_LENGTHS = 'check binary_data_size and Inference-Header-Content-Length';

const flag = z.boolean().optional();

export const inferRequest = z.object({
  id: z.string().optional(),
  parameters: z.object({ binary_data_output: flag }).optional(),
  inputs: z
    .array(
      z.object({
        name: z.string(),
        shape: z.array(z.int().min(0)).max(8),
        datatype: z.enum(['FP32', 'FP64']),
        data: z.array(z.unknown()).optional(),
        parameters: z.object({ binary_data_size: z.int().min(0).optional() }).optional(),
      }),
    )
    .describe('coords [N, D] and params [B, P].'),
  outputs: z
    .array(z.object({ name: z.string(), parameters: z.object({ binary_data: flag }).optional() }))
    .optional()
    .describe('Default: all.'),
});

type Tensor = z.infer<typeof inferRequest>['inputs'][number];

export interface Inference {
  id?: string;
  coords?: FloatArray;
  params?: FloatArray;
  outputs: { name: string; isBinary: boolean }[];
}

/** Each input's name, and its width. */
export function inputsOf({ card }: Model): Record<string, number> {
  return { coords: card.grid.length, ...(card.params.length > 0 && { params: card.params.length }) };
}

function parseValues({ name, shape, datatype, data }: Tensor, bytes?: Uint8Array): Float32Array {
  const Type = datatype === 'FP32' ? Float32Array : Float64Array;
  const given = bytes ? undefined : (data ?? []).flat(2);
  const count = given?.length ?? (bytes?.length ?? 0) / Type.BYTES_PER_ELEMENT;
  if (count !== product(shape))
    throw new InputError(`The input "${name}" has ${count} values, but its shape [${shape}] needs ${product(shape)}.`);
  // Bytes are copied, because clients do not align them.
  const numbers =
    given?.map((value) => (typeof value === 'number' ? value : Number.NaN)) ??
    new Type(new Uint8Array(bytes ?? []).buffer);
  const values = numbers instanceof Float32Array ? numbers : new Float32Array(numbers);
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) throw new InputError(`Value ${bad} of the input "${name}" is NaN, infinite or not a number.`);
  return values;
}

/** A header length of 0 means that the body is one input and nothing else: the settings, if the model has any. */
function rawRequest(model: Model, bytes: number): z.infer<typeof inferRequest> {
  const [name, width] = Object.entries(inputsOf(model)).at(-1) ?? ['coords', 1];
  const shape = [Math.ceil(bytes / 4 / width), width];
  return {
    inputs: [{ name, shape, datatype: 'FP32', parameters: { binary_data_size: bytes } }],
    parameters: { binary_data_output: true },
  };
}

/** JSON that does not parse is most often good JSON, cut at the wrong byte. */
async function parseHeader(body: Uint8Array, length: number, headerLength?: string): Promise<unknown> {
  return parseJson(body.subarray(0, length)).catch((error) => {
    if (headerLength === undefined && !body.includes(0) && !Buffer.from(body).includes('binary_data_size')) throw error;
    const fault =
      headerLength === undefined
        ? 'The body is more than JSON, but the header Inference-Header-Content-Length is missing'
        : `Inference-Header-Content-Length is ${headerLength}, but so many bytes of the body are not JSON`;
    throw new InputError(`${fault}: set it to the length of the JSON in bytes.`, { cause: error });
  });
}

/** @param headerLength the header Inference-Header-Content-Length */
export async function parseInference(model: Model, body: Uint8Array, headerLength?: string): Promise<Inference> {
  let offset = headerLength === undefined ? body.length : Number(headerLength);
  if (!Number.isInteger(offset) || offset < 0 || offset > body.length) {
    throw new InputError(
      `Inference-Header-Content-Length is "${headerLength}", but the body has ${body.length} bytes.`,
    );
  }
  const request =
    headerLength === '0'
      ? rawRequest(model, body.length)
      : validate(inferRequest, await parseHeader(body, offset, headerLength));
  const widths = inputsOf(model);
  const inputs: Record<string, FloatArray> = {};
  for (const tensor of request.inputs) {
    const { name, shape } = tensor;
    if (!Object.hasOwn(widths, name))
      throw new InputError(`The model has no input "${name}": it takes ${Object.keys(widths).join(', ')}.`);
    if (name in inputs) throw new InputError(`The input "${name}" is given twice.`);
    if (shape.length !== 2 || shape[0] === 0 || shape[1] !== widths[name]) {
      throw new InputError(`The input "${name}" has the shape [${shape}], but must be [1 or more, ${widths[name]}].`);
    }
    const size = tensor.parameters?.binary_data_size;
    if (size !== undefined && offset + size > body.length) {
      throw new InputError(`The body ends before the ${size} bytes of the input "${name}": ${CHECK_LENGTHS}.`);
    }
    inputs[name] = {
      data: parseValues(tensor, size === undefined ? undefined : body.subarray(offset, offset + size)),
      shape,
    };
    offset += size ?? 0;
  }
  if (offset !== body.length)
    throw new InputError(
      `The body has ${body.length} bytes, but its JSON and tensors account for ${offset}: ${CHECK_LENGTHS}.`,
    );

  const wanted = request.outputs?.length
    ? request.outputs
    : model.outputs.map((name) => ({ name, parameters: undefined }));
  const outputs = wanted.map(({ name, parameters }, i) => {
    if (!model.outputs.includes(name))
      throw new InputError(`The model has no output "${name}": it gives ${model.outputs.join(', ')}.`);
    if (wanted.findIndex((other) => other.name === name) < i)
      throw new InputError(`The output "${name}" is asked for twice.`);
    return { name, isBinary: parameters?.binary_data ?? request.parameters?.binary_data_output ?? false };
  });
  return { id: request.id, ...inputs, outputs };
}

/** [B][P]. Without `params`, the defaults. */
export function rowsOf({ params }: Inference, defaults: number[]): ArrayLike<number>[] {
  if (!params) return [defaults];
  const [count, width] = params.shape;
  return Array.from({ length: count }, (_, row) => params.data.subarray(row * width, (row + 1) * width));
}
