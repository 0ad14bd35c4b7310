/** docs/commands.md: every command and flag, in the words of `--help`. */
import type { Command, Option } from 'commander';
import { createProgram } from '../../cli/program.ts';
import { link, NOTICE, page, prose, table } from './markdown.ts';

const INTRODUCTION = `This page lists every command and flag, as \`--help\` does. An argument in \`<angle brackets>\` is
required, one in \`[square brackets]\` may be left out, and \`...\` means that you may give several. The other spellings
that are accepted for users of the original programs are in each method's guide.`;

function leaves(command: Command): Command[] {
  return command.commands.length > 0 ? command.commands.flatMap(leaves) : [command];
}

function fullName(command: Command): string {
  return command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}

/** Commander keeps the text after the flags to itself, so it is read from the help. */
function examples(command: Command): string {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  const lines = help.match(/(?<=^ {2})fieldcast .*/gm);
  return lines ? `For example:\n\n\`\`\`text\n${lines.join('\n')}\n\`\`\`` : '';
}

function section(command: Command): string[] {
  const help = command.createHelp();
  const flags = command.options.filter(({ hidden }) => !hidden);
  const flagRow = (flag: Option): string[] => [`\`${flag.flags}\``, prose(help.optionDescription(flag))];
  const groups = [...new Set(flags.map(({ helpGroupHeading }) => helpGroupHeading))];
  return [
    `## ${fullName(command)}`,
    `\`${help.commandUsage(command)}\``,
    prose(`${command.description().replace(/^./, (first) => first.toUpperCase())}.`),
    table(
      ['Argument', 'Meaning'],
      command.registeredArguments.map((argument) => [`\`${argument.name()}\``, prose(argument.description)]),
    ),
    ...groups.map((group) =>
      table(
        [group?.replace(/:$/, '') ?? 'Flag', 'Meaning'],
        flags.filter(({ helpGroupHeading }) => helpGroupHeading === group).map(flagRow),
      ),
    ),
    examples(command),
  ];
}

export function commandsPage(): string {
  const commands = leaves(createProgram());
  const contents = commands.map((command) => [link(fullName(command)), prose(command.description())]);
  return page([
    NOTICE,
    '# Commands',
    INTRODUCTION,
    table(['Command', 'Use it to'], contents),
    ...commands.flatMap(section),
  ]);
}
