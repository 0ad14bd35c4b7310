import type { Field } from '../../runtime/model/field.ts';
import { settingsOfRow } from '../../runtime/model/settings.ts';
import { type Inversion, invert } from '../../runtime/search/invert.ts';
import type { JobContext, Jobs } from './protocol.ts';

/** Each report costs a picture, which is drawn on the same thread as the search. */
const REPORT_MS = 150;

export function search(
  field: Field,
  request: Jobs['search']['input'],
  context: JobContext<'search'>,
): Promise<Inversion> {
  let reported = Number.NEGATIVE_INFINITY;
  return invert(field, request.target, {
    ...request.options,
    // A GPU's sine may be wrong by as much as a finite-difference step changes it.
    method: field.device === 'webgpu' && field.hasJacobian ? 'gradient' : 'auto',
    start: settingsOfRow(field.card, request.params),
    signal: context.signal,
    onProgress(progress) {
      if (performance.now() - reported < REPORT_MS) return;
      reported = performance.now();
      context.emit(progress);
    },
  });
}
