/** Compares a signal or a volume with the data that it was made from. */
import { SOURCE_TYPES } from '../../formats/page-images.ts';
import { Signal, watch } from '../signal.ts';
import { button } from '../ui/controls.ts';
import { type Child, note, panel, row, showWhile, stack } from '../ui/dom.ts';
import { chooseFiles } from '../ui/files.ts';
import { clearMessage, report } from '../ui/message.ts';
import { errorReadouts } from '../views/readouts.ts';
import type { Intake } from '../views/view.ts';
import type { SourceComparison } from '../worker/protocol.ts';
import type { Workspace } from '../workspace.ts';

export interface SourcePanel {
  element: HTMLElement;
  /** Empty while it is being worked out, so that it never belongs to another step or setting. */
  found: Signal<SourceComparison | undefined>;
  files: Signal<File[]>;
  readouts: HTMLElement[];
  intake: Intake;
}

/** @param controls shown while there is a source */
export function sourcePanel({ engine, subject, current, closed }: Workspace, ...controls: Child[]): SourcePanel {
  const files = new Signal<File[]>([]);
  const found = new Signal<SourceComparison | undefined>(undefined);
  let running = new AbortController();
  async function update(): Promise<void> {
    running.abort();
    running = new AbortController();
    found.value = undefined;
    if (files.value.length === 0) return;
    const signal = AbortSignal.any([running.signal, closed]);
    try {
      const result = await engine.call('source', { ...subject.value, files: files.value }, { signal });
      if (!signal.aborted) found.value = result;
    } catch (error) {
      if (!signal.aborted) files.value = [];
      report(error);
    }
  }
  watch([files, subject], () => void update(), closed);

  const take = (given: File[]): void => {
    clearMessage();
    files.value = given;
  };
  const clear = button('Clear', () => files.set([]));
  const [origin, warning] = [note(), note('', 'warning')];
  watch([files, found, current], () => {
    const { source } = current.value.card.recipe;
    const own = typeof source === 'string' ? source : undefined;
    const hint = `Load ${own ?? 'the data that the model was made from'} to see the error.`;
    const name = found.value?.name;
    clear.disabled = files.value.length === 0;
    origin.textContent = clear.disabled ? hint : (name ?? 'Comparing…');
    warning.textContent = name && own && name !== own ? `The model on show was made from ${own}.` : '';
  });
  const load = button('Load…', () => chooseFiles({ accept: SOURCE_TYPES, multiple: true }, take));
  const hasFiles = (): boolean => files.value.length > 0;
  return {
    element: panel('Source', row(load, clear), origin, warning, showWhile(stack(...controls), [files], hasFiles)),
    found,
    files,
    readouts: errorReadouts(found).map((element) => showWhile(element, [files], hasFiles)),
    intake: { types: SOURCE_TYPES, takesSeveral: true, take },
  };
}
