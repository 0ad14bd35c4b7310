/** A slider and a number box for each setting of the card. */

import type { Param } from '../../runtime/model/card.ts';
import { settingsWarnings } from '../../runtime/model/scan.ts';
import { rangeWarnings, settingsOfRow } from '../../runtime/model/settings.ts';
import { isSearchable } from '../kinds.ts';
import { type Signal, watch } from '../signal.ts';
import { bind, button, sliderRow, toggle } from '../ui/controls.ts';
import { h, note, panel, row } from '../ui/dom.ts';
import { copyText } from '../ui/files.ts';
import { report } from '../ui/message.ts';
import type { Workspace } from '../workspace.ts';

/** A round step that divides the range into 100 to 1000 parts. */
function stepOf({ min, max }: Param): number {
  return max > min ? 10 ** Math.floor(Math.log10((max - min) / 100)) : 1;
}

function lockButton(name: string, locked: Signal<boolean>): HTMLElement {
  const control = toggle(h('i'), locked, 'Locked settings are left alone by the search and by Reset');
  return Object.assign(control, { className: 'lock quiet', ariaLabel: `Lock ${name}` });
}

/** Copies the settings as JSON, which the server and the library take as they are. */
function copyButton({ card, subject }: Workspace): HTMLButtonElement {
  const text = 'Copy settings';
  const control = button(text, async () => {
    try {
      await copyText(JSON.stringify(settingsOfRow(card, subject.value.params)));
      control.textContent = 'Copied as JSON';
      setTimeout(() => control.replaceChildren(text), 1500);
    } catch (error) {
      report(error);
    }
  });
  return control;
}

export function settingsPanel(workspace: Workspace): HTMLElement {
  const { card, state, subject } = workspace;
  const rows = card.params.map((param, index) => {
    const value = state.params[index];
    const line = sliderRow(param.name, param.unit, bind(value), { ...param, step: stepOf(param) });
    if (isSearchable(card)) line.append(lockButton(param.name, state.locked[index]));
    watch([value], () =>
      line.classList.toggle('outside', rangeWarnings({ params: [param] }, [[value.value]]).length > 0),
    );
    return line;
  });
  const warning = Object.assign(note('', 'warning'), { role: 'status' });
  watch([subject], () => warning.replaceChildren(settingsWarnings(card, [subject.value.params]).join(' ')));
  const reset = (): void => {
    for (const [index, param] of card.params.entries()) {
      if (!state.locked[index].value) state.params[index].value = param.default;
    }
  };
  return panel(
    'Settings',
    h('div', { className: 'sliders' }, ...rows),
    warning,
    row(button('Reset', reset), copyButton(workspace)),
  );
}
