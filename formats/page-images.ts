/** The files that the viewer takes for images. */
export const IMAGE_TYPES = '.png,.tif,.tiff,.npy,.npz,.mrc,.mrcs,.jpg,.jpeg,.webp,.gif';
/** Those that it takes for the source of a signal or a volume. */
export const SOURCE_TYPES =
  '.wav,.npy,.npz,.tif,.tiff,.mrc,.nrrd,.nhdr,.nii,.gz,.mha,.mhd,.vti,.mat,.nc,.raw,.bin,.dat';

export function hasType({ name }: { name: string }, types: string): boolean {
  return types.split(',').some((type) => name.toLowerCase().endsWith(type));
}

export function isImage(file: { name: string }): boolean {
  return hasType(file, IMAGE_TYPES);
}
