/** Files into the page and out of it. */
import { hasType, IMAGE_TYPES, SOURCE_TYPES } from '../../formats/page-images.ts';
import { h } from './dom.ts';
import { report } from './message.ts';

export function chooseFiles(options: { accept: string; multiple?: boolean }, take: (files: File[]) => void): void {
  const input = h('input', { type: 'file', ...options });
  input.addEventListener('change', () => input.files?.length && take([...input.files]));
  input.click();
}

async function filesIn(folder: FileSystemDirectoryEntry): Promise<File[]> {
  const reader = folder.createReader();
  const files: File[] = [];
  // A folder is read in batches, of which the last is empty.
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) break;
    for (const entry of batch.filter(({ isFile, name }) => isFile && !name.startsWith('.'))) {
      files.push(await new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject)));
    }
  }
  const models = files.filter((file) => hasType(file, '.onnx'));
  const wanted = models.length > 0 ? models : files.filter((file) => hasType(file, `${IMAGE_TYPES},${SOURCE_TYPES}`));
  if (wanted.length === 0) throw new Error(`The folder ${folder.name} holds no .onnx files, images or volumes.`);
  return wanted;
}

/** Takes files dropped anywhere on the page. A folder stands for the models in it or, failing any, its data. */
export function acceptDrops(take: (files: File[]) => void): void {
  const { classList } = document.body;
  addEventListener('dragover', (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    classList.add('dropping');
  });
  addEventListener('dragleave', ({ relatedTarget }) => relatedTarget ?? classList.remove('dropping'));
  addEventListener('drop', (event) => {
    classList.remove('dropping');
    const items = [...(event.dataTransfer?.items ?? [])].filter(({ kind }) => kind === 'file');
    if (items.length === 0) return;
    event.preventDefault();
    const found = items.map((item) => {
      const entry = item.webkitGetAsEntry();
      return entry?.isDirectory ? filesIn(entry as FileSystemDirectoryEntry) : (item.getAsFile() ?? []);
    });
    Promise.all(found).then((files) => take(files.flat()), report);
  });
}

export function download(blob: Blob, name: string): void {
  const href = URL.createObjectURL(blob);
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Browsers hide the clipboard from pages on plain HTTP, as in a control room, but the older command still works. */
export async function copyText(text: string): Promise<void> {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const focused = document.activeElement as HTMLElement | null;
  const area = document.body.appendChild(h('textarea', { value: text }));
  area.select();
  const isCopied = document.execCommand('copy');
  area.remove();
  focused?.focus();
  if (!isCopied) throw new Error(`The browser refused to copy: ${text}`);
}
