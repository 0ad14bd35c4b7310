/**
 * Something the user can mend: a file, a flag or a value. The message names the input, the value and the remedy.
 * The command line prints it without a stack trace and exits 2; the service answers 400.
 */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
