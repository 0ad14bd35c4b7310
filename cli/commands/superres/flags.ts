/** Flags that the super-resolution commands share, and the spellings of SuperF's own scripts. */
import { type Command, Option } from 'commander';
import { parseNumber } from '../../shared/flags.ts';

/** A name, or a number. The library checks both. */
export function parseBlur(text: string): string | number {
  return /^[a-z]+$/i.test(text) ? text : parseNumber(text);
}

/** Collects the values of a flag that takes several, parted by spaces or commas. */
export function listOf<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, ...text.split(',').map(parse)];
}

/**
 * Makes every flag work with underscores too, and adds other names for some. Call it after the last option.
 *
 * @param others each other name, and the flag that it stands for, perhaps with `=VALUE`
 */
export function addSpellings(command: Command, others: Record<string, string>): void {
  const ours = new Map(command.options.map((option) => [option.name(), option]));
  const events = command as unknown as NodeJS.EventEmitter;
  for (const [name, meaning] of [...[...ours.keys()].map((name) => [name, name]), ...Object.entries(others)]) {
    const [target, fixed] = meaning.split('=');
    const { required, variadic } = ours.get(target) as Option;
    for (const spelling of new Set([name, name.replaceAll('-', '_')])) {
      if (ours.has(spelling)) continue;
      const value = required && !fixed ? ` <value${variadic ? '...' : ''}>` : '';
      command.addOption(new Option(`--${spelling}${value}`).hideHelp());
      command.on(`option:${spelling}`, (given) => events.emit(`option:${target}`, fixed ?? given));
    }
  }
}
