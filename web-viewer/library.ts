/** Where models come from: the server's or site's list, an address, or the user's files. */

import { InputError } from '../formats/errors.ts';
import type { ModelCard } from '../runtime/model/card.ts';
import type { Engine } from './engine.ts';
import { bytesOf } from './file-bytes.ts';
import { groupSeries, type Named } from './series.ts';

export interface Source extends Named {
  read(): Promise<Uint8Array>;
}

/** One model, or the steps of a series. */
export interface Entry {
  title: string;
  sources: Source[];
  /** What `?model=` must be to open it again. The user's own files have no address. */
  address?: string;
}

/** The burst page with the shipped models, of which the frames choose one. */
export const burstEntry: Entry = { title: 'Restore a burst', sources: [] };

interface Listing {
  /** A static site gives each model's `url`; a server's follows from the name. */
  models: { name: string; card: ModelCard; url?: string }[];
  /** Only `fieldcast view` lists any. They are opened as if they had been dropped. */
  images: { name: string; url: string }[];
}

async function download(url: string, name: string, headers?: HeadersInit): Promise<Uint8Array<ArrayBuffer>> {
  const unreachable = (): never => {
    throw new InputError(
      `${name} could not be fetched. Check the connection; a model on another host must be served with CORS.`,
    );
  };
  const response = await fetch(url, { headers }).catch(unreachable);
  if (!response.ok) throw new InputError(`${name} could not be fetched (HTTP ${response.status}). Check its address.`);
  return new Uint8Array(await response.arrayBuffer().catch(unreachable));
}

export function nameAt(address: string): string {
  return address.replace(/[?#].*/, '').replace(/^.*\/(?=.)/, '');
}

export async function fileAt(url: string, name = nameAt(url)): Promise<File> {
  return new File([await download(url, name)], name);
}

/** The models that came with the page; none if it is hosted alone. A token goes to no other address than theirs. */
export async function listedEntries(
  askToken: (wasRefused: boolean) => Promise<string>,
): Promise<{ listed: Entry[]; images: (() => Promise<File>)[] }> {
  const listUrl = document.querySelector<HTMLMetaElement>('meta[name="fieldcast-models"]')?.content ?? '';
  let headers: HeadersInit | undefined;
  let response = await fetch(listUrl, { cache: 'no-cache' });
  while (response.status === 401) {
    headers = { Authorization: `Bearer ${await askToken(headers !== undefined)}` };
    response = await fetch(listUrl, { headers, cache: 'no-cache' });
  }
  if (!response.ok && response.status !== 404) {
    throw new InputError(`The list of models could not be fetched (HTTP ${response.status}). Reload the page.`);
  }
  const listing: Partial<Listing> | null = await response.json().catch(() => null);
  const sources = (listing?.models ?? []).map(({ name, card, url = `v1/models/${encodeURIComponent(name)}/onnx` }) => ({
    name,
    card,
    read: () => download(url, name, headers),
  }));
  return {
    listed: groupSeries(sources).map((entry) => ({ ...entry, address: entry.sources[0].name })),
    images: (listing?.images ?? []).map(
      ({ name, url }) =>
        () =>
          fileAt(url, name),
    ),
  };
}

export function entryAt(address: string): Entry {
  const name = nameAt(address);
  return { title: name, address, sources: [{ name, read: () => download(address, address) }] };
}

export async function entriesOfFiles(files: File[], engine: Engine): Promise<Entry[]> {
  const sources: Source[] = [];
  for (const file of files) {
    const { name } = file;
    const read = (): Promise<Uint8Array> => bytesOf(file);
    sources.push({ name, read, card: await engine.call('card', { bytes: await read(), name }) });
  }
  return groupSeries(sources);
}
