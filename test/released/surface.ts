// What a build offers its users, as lists of lines, so that "nothing has gone" is a difference of two lists.
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { API, SymbolFlags } from 'typescript/unstable/sync';

const entries = { node: ['runtime', 'exporter', 'trainer', 'server'], browser: ['runtime'] };

/** Makes `folder` a project that has the build at `root` installed, so that the package's own `exports` are used. */
export function installIn(folder, root) {
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/fieldcast'), 'junction');
}

function runIn(folder, source, ...flags) {
  const args = [...flags, '--input-type=module', '-e', source];
  return JSON.parse(execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8' }));
}

export function valueExports(folder) {
  return Object.entries(entries).flatMap(([condition, subpaths]) => {
    // Only our own entry is resolved as for a browser: the dependencies' browser builds need not load in Node.
    const resolve = `console.log(JSON.stringify(${JSON.stringify(subpaths)}
      .map((s) => import.meta.resolve('fieldcast/' + s))))`;
    const urls = runIn(folder, resolve, `--conditions=${condition}`);
    const list = `const names = [];
      for (const url of ${JSON.stringify(urls)}) names.push(Object.keys(await import(url)));
      console.log(JSON.stringify(names));`;
    return runIn(folder, list).flatMap((names, i) => names.map((name) => `${condition} ${subpaths[i]} ${name}`));
  });
}

/** Every name in the declarations, and the members of the classes among them. */
export function typeExports(folder) {
  const api = new API({ cwd: folder });
  try {
    return Object.entries(entries).flatMap(([condition, subpaths]) => {
      const [file, config] = [`${condition}.mts`, `${condition}.json`].map((name) => join(folder, name));
      const source = subpaths.map((subpath) => `import * as ${subpath} from 'fieldcast/${subpath}';`).join('\n');
      writeFileSync(file, source);
      const compilerOptions = { module: 'nodenext', customConditions: [condition], types: [] };
      writeFileSync(config, JSON.stringify({ compilerOptions, files: [file] }));
      const { checker } = api.updateSnapshot({ openProjects: [config] }).getProject(config);
      const resolved = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
      return subpaths.flatMap((subpath) => {
        const module = resolved(checker.getSymbolAtPosition(file, source.indexOf(`${subpath} from`)));
        return checker.getExportsOfModule(module).flatMap((exported) => {
          const [line, symbol] = [`${condition} ${subpath} ${exported.name}`, resolved(exported)];
          const types = symbol.flags & SymbolFlags.Class ? [checker.getDeclaredTypeOfSymbol(symbol)] : [];
          const members = types.flatMap((type) => checker.getPropertiesOfType(type)).map(({ name }) => name);
          return [line, ...members.filter((name) => !/[#@]/.test(name)).map((name) => `${line}.${name}`)];
        });
      });
    });
  } finally {
    api.close();
  }
}

/** Hidden flags count. So do the originals' spellings, which are hidden flags. */
export function commandTree(command, parents = []) {
  const path = [...parents, command.name()];
  const ofArguments = command.registeredArguments.flatMap(({ required, variadic }, i) => [
    `argument ${i + 1}`,
    ...(required ? [] : [`argument ${i + 1} may be left out`]),
    ...(variadic ? [`argument ${i + 1} takes several`] : []),
  ]);
  const ofFlags = command.options.flatMap(({ long, short, required, optional, argChoices, envVar }) => [
    ...[long, short].flatMap((flag) =>
      flag ? [...(required || optional ? [`${flag} VALUE`] : []), ...(required ? [] : [flag])] : [],
    ),
    // A flag that has dropped its list of choices leaves the check to the library, and refuses none of them here.
    ...(required ? (argChoices ?? ['*']).map((choice) => `${long}=${choice}`) : []),
    ...(envVar ? [`${long} from $${envVar}`] : []),
  ]);
  return [
    path.join(' '),
    ...[...ofArguments, ...ofFlags].map((line) => `${path.join(' ')} ${line}`),
    ...command.commands.flatMap((child) => commandTree(child, path)),
  ];
}

export function routesOf({ paths }) {
  return Object.entries(paths).flatMap(([path, item]) => Object.keys(item).map((method) => `${method} ${path}`));
}

/** The path of every key, such as `card.params[].name`. */
export function keysOf(value, path = '') {
  if (Array.isArray(value)) return [...new Set(value.flatMap((item) => keysOf(item, `${path}[]`)))];
  return Object.entries(value && typeof value === 'object' ? value : {}).flatMap(([key, inner]) => {
    const longer = path ? `${path}.${key}` : key;
    return [longer, ...keysOf(inner, longer)];
  });
}
