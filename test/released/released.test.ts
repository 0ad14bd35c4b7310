// What release 5ebff6e offered must stay; additions are free. Only public entry points are used, so files may move.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { createProgram } from '../../dist/cli/program.js';
import { entry } from '../support/cli.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { others, run, served, stopped, unpack } from './runs.ts';
import pinned from './surface.json';
import { commandTree, installIn, keysOf, routesOf, typeExports, valueExports } from './surface.ts';

const folder = realpathSync(scratchFolder());
unpack(folder);
installIn(folder, root);

function expectKept(released, present) {
  expect(released.length).toBeGreaterThan(0);
  const isKept = (line) => present.includes(line) || present.includes(line.replace(/=.*/, '=*'));
  expect(released.filter((line) => !isKept(line))).toEqual([]);
}

it('every subpath exports its values', () => expectKept(pinned.values, valueExports(folder)));
it('every subpath declares its types', () => expectKept(pinned.types, typeExports(folder)));
it('every command takes its arguments and flags', () => expectKept(pinned.commands, commandTree(createProgram())));

it('the service has its routes', async () => {
  const { result, document } = await served(entry, folder);
  expectKept(pinned.results.serve, keysOf(result));
  expectKept(pinned.routes, routesOf(document));
});

describe('a run that the release stopped', () => {
  it.concurrent.each(Object.entries(stopped))('goes on: %s', async (name, { command, checkpoint, log }) => {
    const { stages } = JSON.parse(strFromU8(unzipSync(readFileSync(join(folder, checkpoint)))['run.json']));
    const { code, stderr, result } = await run(entry, folder, `${command} --resume`);
    expect(code, stderr).toBe(0);
    expectKept(pinned.results[`resume ${name}`], keysOf(result));
    expect(existsSync(join(folder, checkpoint))).toBe(false);

    // A fresh start would repeat the losses, but not the clock's readings.
    const earlier = stages.flatMap(({ log }) => log.map(({ step, seconds }) => [step, Number(seconds.toFixed(3))]));
    const [header, ...rows] = readFileSync(join(folder, log), 'utf8').trim().split(/\r?\n/);
    const fromEnd = ['step', 'seconds'].map((key) => header.split(',').indexOf(key) - header.split(',').length);
    const logged = rows.map((row) => fromEnd.map((column) => Number(row.split(',').at(column))));
    expect(earlier.length).toBeGreaterThan(1);
    expect(logged.slice(0, earlier.length)).toEqual(earlier);
    expect(logged.length).toBeGreaterThan(earlier.length);
  });
});

// Some of these read the models that the runs above finish.
describe('--json keeps its keys', () => {
  it.concurrent.each(Object.entries(others))('%s', async (name, command) => {
    const { code, stderr, result } = await run(entry, folder, command);
    expect(code, stderr).toBe(name === 'a refusal' ? 2 : 0);
    expectKept(pinned.results[name], keysOf(result));
  });
});

it.concurrent.each(['png', 'tif'])('a .%s that the release drew is redrawn from its recipe', async (format) => {
  const { code, stderr } = await run(entry, folder, `canvas --from art.${format} -o again.${format}`);
  expect(code, stderr).toBe(0);
  const pixelsOf = (name) =>
    sharp(join(folder, `${name}.${format}`))
      .raw()
      .toBuffer();
  const [then, now] = [await pixelsOf('art'), await pixelsOf('again')];
  expect(new Set(then).size).toBeGreaterThan(20);
  expect(now.length).toBe(then.length);
  // Another processor may round the other way.
  expect(Math.max(...now.map((value, i) => Math.abs(value - then[i])))).toBeLessThanOrEqual(1);
});
