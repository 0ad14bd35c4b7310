/**
 * Something the user can mend: a file, a flag or a value. The message names the input, the value and the remedy.
 * The command line prints it without a stack trace and exits 2; the service answers 400.
 *
 * Write an option's name in backticks. `message` has it in quotes, and the command line puts its own flag there.
 */
export class InputError extends Error {
  override readonly name = 'InputError';
  /** @internal The message as it was written. */
  readonly wording: string;

  constructor(wording = '', options?: ErrorOptions) {
    super(
      nameOptions(wording, (option) => `"${option}"`),
      options,
    );
    this.wording = wording;
  }
}

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A user's text inside a message: short, and on one line. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}

/** The start of a list that may be long, for a message. */
export function firstFew(items: readonly string[], most = 6): string {
  return (items.length > most ? [...items.slice(0, most), '...'] : items).join(', ') || 'nothing';
}

/** The wording with each option that it has in backticks spelled by `nameOf`. */
export function nameOptions(wording: string, nameOf: (option: string) => string): string {
  return wording.replace(/`(\w+)`/g, (_, option) => nameOf(option));
}
