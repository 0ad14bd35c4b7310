import { type Config, decodeConfig } from '../config.ts';
import { readBytes } from './files.ts';

/** A YAML or JSON file of settings. `checkConfig` then checks its keys and values. */
export async function readConfig(path: string): Promise<Config> {
  return decodeConfig(await readBytes(path), path);
}
