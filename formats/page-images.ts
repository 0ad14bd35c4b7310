/** The files that the viewer takes for images. */
export const IMAGE_TYPES = '.png,.tif,.tiff,.npy,.npz,.mrc,.mrcs,.jpg,.jpeg,.webp,.gif';

export function isImage({ name }: { name: string }): boolean {
  return IMAGE_TYPES.split(',').some((type) => name.toLowerCase().endsWith(type));
}
