/** Finds the package's own files, whether this runs from dist/ or from the source. */
import { fileURLToPath } from 'node:url';

const ROOT = new URL(import.meta.url.endsWith('.ts') ? '../../' : '../../../', import.meta.url);

/** @param path from the package's root. Threads and processes cannot load TypeScript, so their scripts are in dist/. */
export function packageFile(path: string): string {
  return fileURLToPath(new URL(path, ROOT));
}
