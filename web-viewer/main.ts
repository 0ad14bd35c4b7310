/** The page's entry: finds the models, and shows the one that is chosen. */

import { InputError } from '../formats/errors.ts';
import { hasType, IMAGE_TYPES, isImage } from '../formats/page-images.ts';
import { Engine } from './engine.ts';
import { buildInstrument, type Instrument } from './instrument.ts';
import { burstEntry, type Entry, entriesOfFiles, entryAt, listedEntries } from './library.ts';
import { askToken, waiting, welcome } from './panels/welcome.ts';
import { watch } from './signal.ts';
import { element, h } from './ui/dom.ts';
import { acceptDrops, chooseFiles } from './ui/files.ts';
import { clearMessage, report } from './ui/message.ts';
import { startTheme } from './ui/theme.ts';
import type { Device } from './worker/protocol.ts';
import { Workspace } from './workspace.ts';

const query = new URLSearchParams(location.search);
const main = element('main');
const menu = element<HTMLSelectElement>('#models');
const engine = new Engine({ forced: forcedBackend() });
let entries: Entry[] = [];
let shown: { entry: Entry; instrument: Instrument; closer: AbortController } | undefined;
let opening: AbortController | undefined;

function forcedBackend(): Device | undefined {
  const name = query.get('backend') ?? undefined;
  if (name === undefined || name === 'webgpu' || name === 'wasm') return name;
  report(new InputError(`?backend=${name} is unknown, and was passed over: use webgpu or wasm.`));
}

function choices(): Entry[] {
  return [...new Set([...entries, burstEntry])];
}

function showChoices(): void {
  menu.replaceChildren(...choices().map(({ title }) => h('option', {}, title)));
  menu.selectedIndex = shown ? choices().indexOf(shown.entry) : -1;
  menu.hidden = !shown;
  if (shown || opening) return;
  main.replaceChildren(welcome(entries, choose, browse));
  document.title = 'fieldcast';
  history.replaceState({ title: '' }, '');
}

/** A view or a target in the address belongs to the first model that is opened, and not to those after it. */
function pointAddressAt({ address, title }: Entry): void {
  const url = new URL(location.href);
  if (address === undefined) url.searchParams.delete('model');
  else url.searchParams.set('model', address);
  if (shown) {
    url.hash = '';
    url.searchParams.delete('target');
  }
  if (history.state && history.state.title !== title) history.pushState({ title }, '', url);
  else history.replaceState({ title }, '', url);
}

/** Back and Forward. Each place in the history holds the title of what was open there. */
function revisit({ state }: PopStateEvent): void {
  const title = shown?.entry.title ?? '';
  // An edit of the address after `#` makes a place without a state.
  if (!state) history.replaceState({ title }, '');
  if (!state || (state.title === title && !opening)) return;
  // At once, or the model that is left would write its view into the other's address.
  shown?.closer.abort();
  shown = undefined;
  opening?.abort();
  opening = undefined;
  const entry = choices().find((choice) => choice.title === state.title);
  if (entry) choose(entry);
  else showChoices();
}

/** Does all that can fail, and returns what builds the page. */
async function prepare(entry: Entry, closed: AbortSignal): Promise<() => Instrument> {
  const source = entry.sources.at(0);
  const file = source && { bytes: await source.read(), name: source.name };
  if (file && (source.card ?? (await engine.call('card', file))).kind !== 'burst') {
    const first = await engine.open(file, closed);
    return () => buildInstrument(new Workspace(engine, entry, first, closed));
  }
  const { buildBurstPage } = await import('./burst/page.ts');
  closed.throwIfAborted();
  return () => buildBurstPage(engine, file, closed);
}

/** If the model cannot be opened, the one on show stays. */
async function show(entry: Entry): Promise<void> {
  opening?.abort();
  const closer = new AbortController();
  opening = closer;
  if (!shown) main.replaceChildren(waiting(entry.title));
  try {
    const build = await prepare(entry, closer.signal);
    shown?.closer.abort();
    pointAddressAt(entry);
    const instrument = build();
    if (!entries.includes(entry)) entries.push(entry);
    shown = { entry, instrument, closer };
    main.replaceChildren(...instrument.elements);
    document.title = `${entry.title} · fieldcast`;
  } catch (error) {
    closer.abort();
    report(error);
  }
  if (opening === closer) opening = undefined;
  showChoices();
}

function choose(entry: Entry): void {
  clearMessage();
  void show(entry);
}

/** Models are opened, and other files go to the page on show. Several images that it has no use for are a burst. */
async function openFiles(files: File[]): Promise<void> {
  clearMessage();
  const images = files.filter(isImage);
  const taken = (): File[] => files.filter((file) => shown && hasType(file, shown.instrument.intake.types));
  const named = files.filter((file) => hasType(file, '.onnx'));
  // A file of no known use is tried as a model, whose reader says what it is instead.
  const added = await entriesOfFiles([named, images, taken()].flat().length > 0 ? named : files, engine);
  const isReplaced = (entry: Entry): boolean => !entry.address && added.some(({ title }) => title === entry.title);
  entries = [...entries.filter((entry) => !isReplaced(entry)), ...added];
  if (added.length > 0) await show(added[0]);
  else if (images.length > 1 && !(shown?.instrument.intake.takesSeveral && taken().length > 0)) await show(burstEntry);
  if (taken().length > 0) await shown?.instrument.intake.take(taken());
  else if (images.length > 0 && added.length === 0) {
    throw new InputError(
      `${images[0].name} is not a model. Open a 2D .onnx model first, and it can serve as a reference.`,
    );
  }
}

function browse(): void {
  chooseFiles({ accept: `.onnx,${shown?.instrument.intake.types ?? IMAGE_TYPES}`, multiple: true }, (files) =>
    openFiles(files).catch(report),
  );
}

async function start(): Promise<void> {
  main.replaceChildren();
  history.replaceState(null, '');
  const { listed, images } = await listedEntries((wasRefused) => askToken(main, wasRefused)).catch((error) => {
    report(error);
    return { listed: [], images: [] };
  });
  entries = [...listed, ...entries];
  const address = query.get('model');
  const isWanted = ({ title, sources }: Entry): boolean =>
    title === address || sources.some(({ name }) => name === address);
  if (address && !entries.some(isWanted)) entries.push(entryAt(address));
  const wanted = entries.find((entry) => isWanted(entry) || entry.address === address);
  const first = wanted ?? (entries.length === 1 || images.length > 0 ? entries[0] : undefined);
  const step = first?.sources.findIndex(({ name }) => name === address) ?? 0;
  // A step that the view itself names comes earlier, and wins.
  if (step > 0) history.replaceState(null, '', `${location.hash || '#'}&step=${step}`);
  if (first && !shown && !opening) await show(first);
  else showChoices();
  if (images.length > 0) await openFiles(await Promise.all(images.map((read) => read())));
}

watch([engine.backend], () => {
  const status = engine.backend.value;
  if (!status) return;
  const name = status.device === 'webgpu' ? 'WebGPU' : 'WebAssembly';
  const text = `Running on ${name}. ${status.reason}`;
  Object.assign(element('#backend'), { hidden: false, textContent: name, title: text });
  element('#backend-reason').textContent = text;
});
menu.addEventListener('change', () => choose(choices()[menu.selectedIndex]));
addEventListener('popstate', revisit);
element('#open').addEventListener('click', browse);
addEventListener('keydown', ({ key, target }) => {
  if (key === '?' && !(target instanceof HTMLInputElement)) element('#help').togglePopover();
});
acceptDrops((files) => openFiles(files).catch(report));
startTheme();
start().catch(report);
