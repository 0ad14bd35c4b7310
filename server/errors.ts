import { InputError } from '../formats/errors.ts';

export type Status = 400 | 401 | 403 | 404 | 408 | 413 | 415 | 422 | 499 | 500 | 503 | 504;

/** Becomes a response with this status and `{ "error": message }`. */
export class HttpError extends Error {
  readonly status: Status;

  constructor(status: Status, message: string) {
    super(message);
    this.status = status;
  }
}

export function statusOf(error: unknown): Status {
  return error instanceof HttpError ? error.status : error instanceof InputError ? 400 : 500;
}
