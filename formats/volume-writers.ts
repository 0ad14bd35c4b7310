/** What goes around streamed little-endian float32 values to make them an NRRD or a VTK image (.vti). */

import { strToU8 } from 'fflate';
import { product } from './array.ts';
import { isAnatomical, stepsOf, withAxisCount } from './geometry.ts';
import type { Image } from './image.ts';
import { concatenate } from './source.ts';

/** An image's shape and its place in the world, without its values. */
export type PlacedGrid = Required<Pick<Image, 'size' | 'channels' | 'geometry'>>;

export interface Wrapping {
  head?: Uint8Array;
  tail?: Uint8Array;
}

export function nrrdWrapping({ size, channels, geometry }: PlacedGrid): Wrapping {
  const { unit, space, origin = size.map(() => 0) } = geometry;
  const forChannels = (entry: string | number): (string | number)[] => (channels > 1 ? [entry] : []);
  const directions = stepsOf(geometry).map((step) => `(${step})`);
  const quoted = `"${unit?.replace(/[^\w /^.-]/g, '?')}"`;
  const lines = [
    'NRRD0004',
    'type: float',
    `dimension: ${size.length + Number(channels > 1)}`,
    isAnatomical(space) && size.length === 3 ? `space: ${space}` : `space dimension: ${size.length}`,
    `sizes: ${[...forChannels(channels), ...size].join(' ')}`,
    `space directions: ${[...forChannels('none'), ...directions].join(' ')}`,
    `kinds: ${[...forChannels('vector'), ...size.map(() => 'domain')].join(' ')}`,
    'endian: little',
    'encoding: raw',
    `space origin: (${origin})`,
    ...(unit ? [`space units: ${size.map(() => quoted).join(' ')}`] : []),
  ];
  return { head: strToU8(`${lines.join('\n')}\n\n`) };
}

export function vtiWrapping({ size, channels, geometry }: PlacedGrid): Wrapping {
  const { spacing, origin = [] } = geometry;
  const { directions } = withAxisCount(geometry, 3) ?? {};
  // VTK lists the matrix row by row, and each of its columns is an axis.
  const turned = directions
    ? ` Direction="${[0, 1, 2].flatMap((i) => directions.map((axis) => axis[i])).join(' ')}"`
    : '';
  const three = (values: number[], missing: number): number[] => [0, 1, 2].map((axis) => values[axis] ?? missing);
  const extent = three(size, 1)
    .map((length) => `0 ${length - 1}`)
    .join(' ');
  const placed = `Origin="${three(origin, 0).join(' ')}" Spacing="${three(spacing, 1).join(' ')}"`;
  const xml = `<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="${extent}" ${placed}${turned}>
    <Piece Extent="${extent}">
      <PointData Scalars="value">
        <DataArray type="Float32" Name="value" NumberOfComponents="${channels}" format="appended" offset="0"/>
      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
    _`;
  const length = BigUint64Array.of(BigInt(4 * product(size) * channels));
  return {
    head: concatenate([strToU8(xml), new Uint8Array(length.buffer)]),
    tail: strToU8('\n  </AppendedData>\n</VTKFile>\n'),
  };
}
