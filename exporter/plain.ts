/** A model for programs that know nothing of coordinates: settings in, a whole image out. */
import { InputError } from '../formats/errors.ts';
import { checkSize, gridCoords, onEveryAxis } from '../numerics/image/grid.ts';
import { keys, onnx, readFieldFile } from '../runtime/model/file.ts';
import type { Constant, Node } from './graph.ts';
import { graphProto } from './protobuf.ts';

/** A plain model evaluates all its points in one call, so its memory grows with them. */
const MAX_POINTS = 2 ** 22;

export const UNCORRECTED =
  'A plain export lacks the corrections and the mask of its source, so its scores and any error bound do not hold.';

/**
 * Bakes a grid's coordinates into a field. The result maps `params` [B, P] to `image` [B, h, w], with a further axis
 * for several channels, and to `image_std` if the field has an uncertainty.
 *
 * @param size samples per axis, x first; the model's own grid by default
 */
export function exportPlain(bytes: Uint8Array, size?: number[], name = 'The model'): Uint8Array {
  const { model, graph, card, packed, corrections } = readFieldFile(bytes, name);
  if (packed)
    throw new InputError(`${name} is packed, and has no graph to export: make a field of it with \`unpack\`.`);
  const grid = onEveryAxis(size ?? card.grid, card.grid.length);
  const points = checkSize(grid, card.grid.length);
  if (points > MAX_POINTS) {
    throw new InputError(
      `A ${grid.join('x')} grid is over the ${MAX_POINTS} points of a plain model: use a smaller one.`,
    );
  }
  const shape = [...grid.toReversed(), ...(card.channels > 1 ? [card.channels] : [])];
  const nodes = (graph.output ?? []).map(({ name: source }): Node => {
    const output = source === 'value' ? 'image' : `image_${source}`;
    return { op: 'Reshape', inputs: [String(source), 'image_shape'], output, dtype: 'float32', attributes: {} };
  });
  const constants = new Map<string, Constant>([
    ['coords', { dtype: 'float32', shape: [points, grid.length], data: gridCoords(grid) }],
    ['image_shape', { dtype: 'int64', shape: [shape.length + 1], data: [-1, ...shape] }],
  ]);
  const outputs = nodes.map(({ output }) => ({ name: output, shape: [card.params.length > 0 ? 'B' : 1, ...shape] }));
  const added = graphProto({ inputs: [], outputs, nodes, constants }, '');
  const summary = `A fieldcast ${card.kind}: \`params\` to \`image\`.`;
  const quality = corrections ? { warnings: [UNCORRECTED] } : card.quality;
  return onnx.ModelProto.encode({
    ...model,
    docString: `${summary} The metadata key \`${keys.plainCard}\` describes both.`,
    metadataProps: [{ key: keys.plainCard, value: JSON.stringify({ ...card, grid, quality }) }],
    graph: {
      name: graph.name,
      input: graph.input?.filter((input) => input.name !== 'coords'),
      output: added.output,
      node: [...(graph.node ?? []), ...(added.node ?? [])],
      initializer: [...(graph.initializer ?? []), ...(added.initializer ?? [])],
    },
  }).finish();
}
