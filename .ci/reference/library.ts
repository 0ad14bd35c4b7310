/** docs/library.md: every export of every entry point in package.json, with its declaration and doc comment. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FunctionDeclaration, Node } from 'typescript/unstable/ast';
import {
  isArrowFunction,
  isCallExpression,
  isClassDeclaration,
  isConstructorDeclaration,
  isFunctionDeclaration,
  isTypeAliasDeclaration,
  isVariableDeclaration,
} from 'typescript/unstable/ast/is';
import {
  API,
  type Checker,
  type Project,
  SymbolFlags,
  type Symbol as TsSymbol,
  type Type,
} from 'typescript/unstable/sync';
import { link, NOTICE, page, prose, table } from './markdown.ts';

const INTRODUCTION = `This page lists everything that the package exports. The package is an ES module with TypeScript
types. Most options are the [flags](commands.md) in camel case, so \`maxError\` means what \`--max-error\` does. A
name that ends in \`?\` may be left out. Types that are named here but not exported are in the package's declarations.`;

/** `NoTruncation` and `UseSingleQuotesForStringLiteralType`, of TypeScript's TypeFormatFlags. */
const TYPE_FORMAT = 1 | (1 << 28);

interface Entry {
  name: string;
  exports: Map<string, TsSymbol>;
  /** What a browser gets too, if it has an entry point of its own. */
  inBrowser?: Map<string, TsSymbol>;
}

function exportsOf({ program, checker }: Project, root: string, declarations: string): Map<string, TsSymbol> {
  const file = program.getSourceFile(join(root, declarations.replace(/^\.\/dist\/(.*)\.d\.ts$/, '$1.ts')));
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(file as Node) as TsSymbol);
  const resolved = (symbol: TsSymbol): TsSymbol =>
    symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isType = (symbol: TsSymbol): number => Number(!(resolved(symbol).flags & SymbolFlags.Value));
  const sorted = symbols.toSorted((a, b) => isType(a) - isType(b) || a.name.localeCompare(b.name, 'en'));
  return new Map(sorted.map((symbol) => [symbol.name, resolved(symbol)]));
}

function comment(checker: Checker, symbol: TsSymbol): string[] {
  const tags = symbol.getJsDocTags(checker).map(({ name, text = '' }) => {
    if (name === 'example') return `\`\`\`js\n${text.trim()}\n\`\`\``;
    if (name === 'param') return prose(text.replace(/^(\S+)/, '`$1`:'));
    return prose(`${name.replace(/^./, (first) => first.toUpperCase())}: ${text}`);
  });
  return [prose(symbol.getDocumentationComment(checker)), ...tags].filter(Boolean);
}

function typeText(checker: Checker, symbol: TsSymbol): string {
  const text = checker.typeToString(checker.getTypeOfSymbol(symbol) as Type, undefined, TYPE_FORMAT);
  return text.replace(/<(ArrayBufferLike|Rank)>| \| undefined(?=[,;)]|$)/g, '');
}

/** The signature of a function or a constructor as it is written, or the choices of a union. Objects have none. */
function signature(checker: Checker, name: string, symbol: TsSymbol): string {
  const node = symbol.declarations[0].resolve() as Node;
  const head = (of: Node): string => {
    const { parameters, type, end } = of as FunctionDeclaration;
    const text = of
      .getSourceFile()
      .text.slice(parameters.pos, type?.end ?? (of as FunctionDeclaration).body?.pos ?? end);
    return `(${text
      .replace(/\s+/g, ' ')
      .replace(/,(?=\s?[)}])/g, '')
      .replace(' )', ')')
      .trim()}`;
  };
  if (isFunctionDeclaration(node)) return name + head(node);
  if (isVariableDeclaration(node)) {
    // `guarded` wraps a function without changing its type.
    const inner = node.initializer && isCallExpression(node.initializer) ? node.initializer.arguments[0] : undefined;
    return inner && isArrowFunction(inner) ? name + head(inner) : `${name}: ${typeText(checker, symbol)}`;
  }
  if (isClassDeclaration(node)) {
    const maker = node.members.find(isConstructorDeclaration);
    return maker && !maker.modifiers?.length ? `new ${name}${head(maker)}` : '';
  }
  if (!isTypeAliasDeclaration(node) || membersOf(checker, symbol).length > 0) return '';
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const choices = type.isUnionType() && type.getTypes().map((one) => checker.typeToString(one, undefined, TYPE_FORMAT));
  return `type ${name} = ${choices ? choices.join(' | ') : node.type.getText()}`;
}

function membersOf(checker: Checker, symbol: TsSymbol): TsSymbol[] {
  if (!(symbol.flags & SymbolFlags.Type)) return [];
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  if (type.isUnionType()) return [];
  const statics = symbol.flags & SymbolFlags.Class ? [...symbol.getExports().values()] : [];
  return [...statics.filter(({ name }) => name !== 'prototype'), ...checker.getPropertiesOfType(type)].filter(
    (member) =>
      !/[#@]/.test(member.name) &&
      !member.declarations.some(({ path }) => path.includes('/node_modules/')) &&
      !member.getJsDocTags(checker).some(({ name }) => name === 'internal'),
  );
}

/** Members that several types share are described once, under the type that has the fewest. */
function memberTables(checker: Checker, names: Map<TsSymbol, string>): Map<TsSymbol, string[]> {
  const placeOf = ({ name, declarations: [first] }: TsSymbol): string => `${name} ${first?.path} ${first?.index}`;
  const types = [...names].map(([symbol, name]) => ({ symbol, name, members: membersOf(checker, symbol) }));
  const owners = new Map<string, string>();
  for (const { name, members } of types.toSorted((a, b) => b.members.length - a.members.length))
    for (const member of members) owners.set(placeOf(member), name);
  return new Map(
    types.map(({ symbol, name, members }) => {
      const ownedBy = (owner?: string): TsSymbol[] => members.filter((member) => owners.get(placeOf(member)) === owner);
      const rows = ownedBy(name).map((member) => [
        `\`${member.name}${member.flags & SymbolFlags.Optional ? '?' : ''}\``,
        `\`${typeText(checker, member)}\``,
        comment(checker, member)
          .filter((block) => !block.startsWith('```'))
          .join(' '),
      ]);
      const others = [...new Set(members.map((member) => owners.get(placeOf(member)) as string))];
      const shared = others
        .filter((other) => other !== name)
        .map(
          (other) =>
            `- As in ${link(other)}: ${ownedBy(other)
              .map((member) => `\`${member.name}\``)
              .join(', ')}`,
        );
      return [symbol, [table(['Member', 'Type', 'Meaning'], rows), shared.join('\n')]];
    }),
  );
}

function entriesOf(project: Project, root: string): Entry[] {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return Object.entries<{ types?: string; browser?: { types: string } }>(exports).flatMap(
    ([subpath, { types, browser }]) => {
      if (!types) return [];
      const inBrowser = browser && exportsOf(project, root, browser.types);
      return [{ name: `fieldcast${subpath.slice(1)}`, exports: exportsOf(project, root, types), inBrowser }];
    },
  );
}

function describe(checker: Checker, entries: Entry[]): string[] {
  const names = new Map<TsSymbol, string>();
  for (const { exports } of entries)
    for (const [name, symbol] of exports) if (!names.has(symbol)) names.set(symbol, name);
  const tables = memberTables(checker, names);
  const described = new Set<TsSymbol>();
  return entries.flatMap(({ name: entry, exports, inBrowser }) => [
    `## ${entry}`,
    ...[...exports].flatMap(([name, symbol]) => {
      if (described.has(symbol))
        return [`### ${name}`, `This is the same as ${link(names.get(symbol) ?? name)} above.`];
      described.add(symbol);
      if (!symbol.getDocumentationComment(checker)) console.warn(`${name} needs a doc comment.`);
      const code = signature(checker, name, symbol);
      const isForNode = inBrowser && !inBrowser.has(name) && symbol.flags & SymbolFlags.Value;
      return [
        `### ${name}`,
        code && `\`\`\`ts\n${code}\n\`\`\``,
        ...comment(checker, symbol),
        isForNode ? 'It is available in Node only.' : '',
        ...(tables.get(symbol) ?? []),
      ];
    }),
  ]);
}

export function libraryPage(root: string): string {
  const api = new API({ cwd: root });
  try {
    const config = join(root, 'tsconfig.json');
    const project = api.updateSnapshot({ openProjects: [config] }).getProject(config) as Project;
    const entries = entriesOf(project, root);
    const contents = entries.map(({ name, exports }) => [
      link(name),
      [...exports].flatMap(([name, { flags }]) => (flags & SymbolFlags.Value ? link(name) : [])).join(', '),
    ]);
    const overview = table(['Import from', 'Functions and classes'], contents);
    return page([NOTICE, '# Library', INTRODUCTION, overview, ...describe(project.checker, entries)]);
  } finally {
    api.close();
  }
}
