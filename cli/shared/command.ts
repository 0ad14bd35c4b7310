/** What every command's parsing shares: other spellings of flags, lists, and what Windows' shells do differently. */
import { existsSync } from 'node:fs';
import { Command, Option, type ParseOptionsResult } from 'commander';
import { expandWildcards } from './wildcards.ts';

export class FieldcastCommand extends Command {
  override createCommand(name?: string): Command {
    return new FieldcastCommand(name);
  }

  /** PowerShell turns `1,2` into `1 2`. So a value that is refused with its spaces is tried with commas. */
  override addOption(option: Option): this {
    const parse = option.parseArg?.bind(option);
    if (!parse) return super.addOption(option);
    option.argParser((text: string, earlier: unknown) => {
      try {
        return parse(text, earlier);
      } catch (refusal) {
        if (text.includes(',')) throw refusal;
        try {
          return parse(text.trim().replace(/ +/g, ','), earlier);
        } catch {
          throw refusal;
        }
      }
    });
    return super.addOption(option);
  }

  /** Commander gives a list every word that follows. In `--set V1=2 beam.onnx` the list ends before the file. */
  override parseOptions(args: string[]): ParseOptionsResult {
    const words: string[] = [];
    let list: Option | undefined;
    for (const [i, word] of args.entries()) {
      const isFirst = list !== undefined && args[i - 1] === list.long;
      const isEntry =
        !/^-(?![\d.])/.test(word) && !existsSync(word) && (word.includes('=') || !list?.flags.includes('='));
      if (isFirst) words[words.length - 1] += `=${word}`;
      else if (list && isEntry) words.push(`${list.long}=${word}`);
      else {
        list = this.options.find(({ long, variadic }) => variadic && long === word);
        words.push(word);
      }
    }
    const { operands, unknown } = super.parseOptions(words);
    return { operands: operands.flatMap(expandWildcards), unknown };
  }
}

/**
 * Adds other names for flags, out of sight in the help, and makes every flag work with underscores too, as the
 * originals' scripts spell them. Call it after the last option.
 *
 * @param others each other name, and the flag that it stands for, perhaps with `=VALUE`
 */
export function addSpellings(command: Command, others: Record<string, string> = {}): void {
  const ours = new Map(command.options.map((option) => [option.name(), option]));
  const events = command as unknown as NodeJS.EventEmitter;
  for (const [name, meaning] of [...[...ours.keys()].map((name) => [name, name]), ...Object.entries(others)]) {
    const [target, fixed] = meaning.split('=');
    const { required, variadic } = ours.get(target) as Option;
    for (const spelling of new Set([name, name.replaceAll('-', '_')])) {
      if (ours.has(spelling)) continue;
      const option = new Option(`--${spelling}${required && !fixed ? ` <value${variadic ? '...' : ''}>` : ''}`);
      command.addOption(option.hideHelp());
      command.on(`option:${spelling}`, (given) => {
        // Only the flag that it stands for is to reach the library.
        delete command.opts()[option.attributeName()];
        events.emit(`option:${target}`, fixed ?? given);
      });
    }
  }
}
