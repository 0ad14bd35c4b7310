export { encodeTiff } from './tiff/encoder.ts';
