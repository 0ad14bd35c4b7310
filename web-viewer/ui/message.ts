/** The one place where the page says that something went wrong. */
import { messageOf } from '../../formats/errors.ts';
import { element } from './dom.ts';

export function clearMessage(): void {
  element('#message').hidden = true;
}

/** Work that was cancelled is no failure, and is not reported. */
export function report(error: unknown): void {
  if (error instanceof DOMException && error.name === 'AbortError') return;
  element('#message').hidden = false;
  element('#message span').textContent = messageOf(error);
  element('#message button').onclick = clearMessage;
  element('#message').scrollIntoView({ block: 'nearest' });
}
