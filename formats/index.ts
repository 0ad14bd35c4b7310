/** `fieldcast/formats`: the readers and writers that the commands use. docs/files.md lists the formats. */
export type { NdArray } from './array.ts';
export { InputError } from './errors.ts';
export type { Geometry, Image } from './image.ts';
export { readTable } from './node/files.ts';
export { readImage, readStack, readVolume } from './node/read.ts';
export { writeImage, writeStack, writeTable, writeVolume } from './node/write.ts';
export type { Table } from './table/columns.ts';
