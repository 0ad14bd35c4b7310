/** A trace cannot round a free size up, so these nodes are put around it by hand. */
import type { Graph, Node } from '../../../../exporter/graph.ts';
import { OUT_OF_VIEW } from '../../../../runtime/burst/agreement.ts';

/**
 * Lets a denoiser that needs H and W to be multiples of a number take any. The frames' edges are repeated to the right
 * and below, with a flow that is out of view, and the image is cut back.
 */
export function forAnySize({ inputs, outputs, nodes, constants }: Graph, multiple: number): Graph {
  const lists = { multiple: [multiple, multiple], before: [0, 0, 0, 0, 0, 0], origin: [0, 0], axes: [1, 2] };
  const all = new Map(constants).set('pad_flow', { dtype: 'float32', shape: [], data: [OUT_OF_VIEW] });
  for (const [name, data] of Object.entries(lists))
    all.set(`pad_${name}`, { dtype: 'int64', shape: [data.length], data });
  const node = (op: string, from: string[], output: string, attributes: Node['attributes'] = {}): Node => ({
    op,
    inputs: from,
    output,
    attributes,
    dtype: output.startsWith('pad_') ? 'int64' : 'float32',
  });
  const ports = [...inputs, ...outputs].map(({ name }) => name);
  const inner = (name: string): string => (ports.includes(name) ? `padded_${name}` : name);
  const wrapped = [
    node('Shape', ['frames'], 'pad_size', { start: 2 }),
    node('Mod', ['pad_size', 'pad_multiple'], 'pad_over'),
    node('Sub', ['pad_multiple', 'pad_over'], 'pad_short'),
    node('Mod', ['pad_short', 'pad_multiple'], 'pad_after'),
    node('Concat', ['pad_before', 'pad_after'], 'pad_all', { axis: 0 }),
    ...['frames', 'noise'].map((name) => node('Pad', [name, 'pad_all'], inner(name), { mode: 'edge' })),
    node('Pad', ['flow', 'pad_all', 'pad_flow'], inner('flow')),
    ...nodes.map((one) => ({ ...one, inputs: one.inputs.map(inner), output: inner(one.output) })),
    node('Slice', [inner('image'), 'pad_origin', 'pad_size', 'pad_axes'], 'image'),
  ];
  return { inputs, outputs, nodes: wrapped, constants: all };
}
