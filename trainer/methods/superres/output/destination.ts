/** Whether `output` names a folder for all results, or a file for one. */

import { InputError } from '../../../../formats/errors.ts';
import { isFolder } from '../../../core/folders.ts';

/** Undefined for a folder. One that exists is a folder whatever its name. */
export function fileKindOf(output: string): 'png' | 'tif' | 'onnx' | undefined {
  const ending = /\.(png|tif|onnx)$/.exec(output.toLowerCase().replace(/\.tiff$/, '.tif'))?.[1];
  return ending && !isFolder(output) ? (ending as 'png' | 'tif' | 'onnx') : undefined;
}

/** @param needsFolder the option for which one file will not do, if any */
export function checkDestination(output: string, needsFolder?: string): void {
  if (/\.(jpe?g|webp|avif|gif|bmp|npy)$/i.test(output) && !isFolder(output))
    throw new InputError(`\`output\` is ${output}: give a folder, or a .png, .tif or .onnx file.`);
  if (needsFolder && fileKindOf(output))
    throw new InputError(`\`output\` is the one file ${output}, but \`${needsFolder}\` makes several: give a folder.`);
}
