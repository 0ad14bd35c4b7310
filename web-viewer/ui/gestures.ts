/** Mouse, touch and keys on a picture, as a few plain gestures. Positions are CSS pixels within the element. */
import { h } from './dom.ts';

export type Position = [number, number];

export interface Gestures {
  press?(at: Position): void;
  drag?(from: Position, to: Position, event: PointerEvent): void;
  /** A press and release without a move between. */
  tap?(at: Position): void;
  /** Without a position when the pointer leaves. */
  hover?(at?: Position): void;
  zoom?(factor: number, at?: Position): void;
  reset?(): void;
  /** An arrow key, as a step of -1, 0 or 1 along each axis. */
  arrow?(step: Position, isShifted: boolean): void;
  keys?: Record<string, () => void>;
}

const ARROWS: Record<string, Position> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
const KEY_ZOOM = Math.SQRT2;
/** A hand moves this many pixels in a click. */
const TAP_SLACK = 4;

function distance(a: Position, b: Position): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

function positionIn(frame: Element, { clientX, clientY }: MouseEvent): Position {
  const { left, top } = frame.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

function listenToPointers(target: HTMLElement, frame: Element, gestures: Gestures): void {
  const pointers = new Map<number, Position>();
  let travelled = 0;
  target.addEventListener('pointerdown', (event) => {
    if (event.button > 1) return;
    target.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, positionIn(frame, event));
    travelled = pointers.size > 1 ? TAP_SLACK : 0;
    gestures.hover?.(positionIn(frame, event));
    if (pointers.size === 1) gestures.press?.(positionIn(frame, event));
  });
  target.addEventListener('pointermove', (event) => {
    const [from, to] = [pointers.get(event.pointerId), positionIn(frame, event)];
    if (from) {
      const [, other] = [...pointers].find(([id]) => id !== event.pointerId) ?? [];
      pointers.set(event.pointerId, to);
      travelled += distance(from, to);
      if (other) gestures.zoom?.(distance(to, other) / (distance(from, other) || 1), other);
      else gestures.drag?.(from, to, event);
    }
    gestures.hover?.(to);
  });
  target.addEventListener('pointerup', (event) => {
    if (pointers.delete(event.pointerId) && travelled < TAP_SLACK) gestures.tap?.(positionIn(frame, event));
  });
  target.addEventListener('pointercancel', ({ pointerId }) => pointers.delete(pointerId));
  // A finger always leaves when it is lifted, and the value that it pointed at should stay.
  target.addEventListener('pointerleave', ({ pointerType }) => pointerType === 'touch' || gestures.hover?.());
}

export function listen(target: HTMLElement, gestures: Gestures, frame: Element = target): void {
  const { zoom, reset, arrow } = gestures;
  const keys: Record<string, (() => void) | undefined> = { 0: reset, ...gestures.keys };
  target.tabIndex = 0;
  listenToPointers(target, frame, gestures);
  target.addEventListener('dblclick', () => reset?.());
  if (zoom) {
    Object.assign(keys, { '+': () => zoom(KEY_ZOOM), '=': () => zoom(KEY_ZOOM), '-': () => zoom(1 / KEY_ZOOM) });
    const onWheel = (event: WheelEvent): void => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 32);
      zoom(2 ** (-pixels / 300), positionIn(frame, event));
    };
    target.addEventListener('wheel', onWheel, { passive: false });
  }
  target.addEventListener('keydown', (event) => {
    const step = ARROWS[event.key];
    const action = step && arrow ? () => arrow(step, event.shiftKey) : keys[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}

/** A round grip on top of a picture. Its gestures' positions are within `frame`. */
export function handle(ariaLabel: string, frame: HTMLElement, gestures: Gestures): HTMLButtonElement {
  const grip = frame.appendChild(h('button', { type: 'button', className: 'handle', ariaLabel }));
  listen(grip, gestures, frame);
  return grip;
}

export function place(grip: HTMLElement, [x, y]: Position): void {
  Object.assign(grip.style, { left: `${x}px`, top: `${y}px` });
}
