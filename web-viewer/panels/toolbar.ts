/** How values are shown: colours, window, scale and zoom. */

import { colormapNames } from '../../formats/colormap.ts';
import { hasColour } from '../kinds.ts';
import { type Interval, RGB } from '../scale.ts';
import { watch } from '../signal.ts';
import { fullWindow } from '../state.ts';
import { button, numberBox, select, toggle } from '../ui/controls.ts';
import { h, row, showWhile } from '../ui/dom.ts';
import { showWhole } from '../views/navigation.ts';
import type { Workspace } from '../workspace.ts';

function colourControls({ card, state }: Workspace): HTMLElement | false {
  const isPicture = card.grid.length > 1;
  const channels = Array.from({ length: card.channels }, (_, c): [number, string] => [c, `Channel ${c}`]);
  if (hasColour(card)) channels.unshift([RGB, 'RGB']);
  const colours = select('Colour map', colormapNames, state.colormap);
  showWhile(colours, [state.channel], () => state.channel.value !== RGB);
  const hasChoice = card.channels > 1;
  return (isPicture || hasChoice) && row(hasChoice && select('Channel', channels, state.channel), isPicture && colours);
}

function windowControls({ card, state, scale }: Workspace): HTMLElement {
  const fixAt = (window: Interval): void => {
    state.window.value = window;
    state.auto.value = false;
  };
  const [low, high] = ['Window minimum', 'Window maximum'].map((label, end) => {
    const set = (value: number): void => {
      const [from, to] = scale.value.window.with(end, value);
      if (from < to) fixAt([from, to]);
    };
    const span = (): number => scale.value.window[1] - scale.value.window[0];
    return numberBox(label, { source: scale, get: () => scale.value.window[end], set }, span);
  });
  const full = button('Full', () => fixAt(fullWindow(card)), { title: "The whole range of the model's data" });
  return h(
    'div',
    { className: 'row window' },
    h('span', { className: 'note' }, 'Window'),
    low,
    high,
    full,
    toggle('Auto', state.auto, 'Follow the values in view'),
    toggle('Log', state.log, 'Logarithmic scale'),
  );
}

export function toolbar(workspace: Workspace): HTMLElement {
  const { card, state, hasStd } = workspace;
  const dimensions = card.grid.length;
  const zoom = button('', () => showWhole(workspace), { className: 'quiet', title: 'Show the whole field' });
  watch([state.zoom], () => zoom.replaceChildren(`Zoom ${Number(state.zoom.value.toPrecision(3))}×`));
  return h(
    'div',
    { className: 'toolbar row', role: 'group', ariaLabel: 'Display' },
    colourControls(workspace),
    windowControls(workspace),
    row(
      dimensions > 1 && toggle('Pixels', state.pixels, "Show the model's own grid, not the continuous field"),
      dimensions === 2 && toggle('Profile', state.profile, 'Plot the values along a line'),
      dimensions === 2 && hasStd && toggle('Uncertainty', state.uncertainty),
    ),
    h('span', { className: 'spacer' }),
    zoom,
  );
}
