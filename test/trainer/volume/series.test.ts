import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { readBatchList as listedJobs } from '../../../trainer/methods/volume/compat/batch-list.ts';
import { findSeries } from '../../../trainer/methods/volume/data/series.ts';
import { scratchFolder } from '../../support/needs.ts';
import { blob, writeDataset } from './support.ts';

const scratch = scratchFolder();
const twelve = writeDataset(join(scratch, 'twelve'), new Array(12).fill(blob()), { variable: 640 });
const ignore = () => {};

test('files are in numerical order, the range counts from 0, and strays are named and left out', async () => {
  for (const stray of ['notes.txt', '.DS_Store', '._my-flow-640-1.raw', 'mask-1.raw'])
    writeFileSync(join(twelve, '640', stray), 'x');
  const notes = [];
  const { members, name } = await findSeries(twelve, { var: '640', tsRange: [8, 11] }, (note) => notes.push(note));
  expect(name).toBe('my-flow_640');
  expect(members.map(({ path, step }) => `${step} ${basename(path)}`)).toEqual([
    '8 my-flow-640-9.raw',
    '9 my-flow-640-10.raw',
    '10 my-flow-640-11.raw',
  ]);
  expect(notes).toEqual([expect.stringMatching(/Ignored 2 .*mask-1.raw, notes.txt/)]);
});

test('a wrong range, variable or length is refused with the numbers', async () => {
  await expect(findSeries(twelve, { tsRange: [10, 25] }, ignore)).rejects.toThrow(/10,25 does not fit the 12/);
  await expect(findSeries(twelve, { var: '320' }, ignore)).rejects.toThrow(/no variable "320": choose one of 640/);
  const cut = writeDataset(join(scratch, 'cut'), [blob(), blob().slice(1)]);
  await expect(findSeries(cut, {}, ignore)).rejects.toThrow(/default-2.raw has 3836 bytes.*12 x 10 x 8.*3840/);
});

test('a plain folder is a series, unless two of its models would have one name', async () => {
  const folder = join(scratch, 'plain');
  mkdirSync(folder);
  for (const name of ['t10.raw', 't2.raw']) writeFileSync(join(folder, name), blob());
  const find = () => findSeries(folder, { dims: [12, 10, 8] }, ignore);
  expect((await find()).members.map(({ path }) => basename(path))).toEqual(['t2.raw', 't10.raw']);
  writeFileSync(join(folder, 't2.bin'), blob());
  await expect(find()).rejects.toThrow(/models of one name/);
});

test('a batch list gives a job for each row, and names the line of a bad one', async () => {
  const path = join(scratch, 'list.csv');
  const header = '\ufefftarget;dataset;var;ts_range_st;ts_range_end\r\n';
  writeFileSync(
    path,
    `${header}MetaINR;half-cylinder;640;80;100\r\nbaseline;vorts;default;10;25\r\nINR16;vorts;default;10;25\r\n`,
  );
  expect(await listedJobs(path, 'data')).toMatchObject([
    {
      source: 'data/half-cylinder',
      folder: 'half-cylinder_640/metainr_80_100',
      options: { method: 'meta', var: '640', tsRange: [80, 100] },
    },
    { options: { method: 'pretrained' } },
    { options: { method: 'scratch', passes: 16 } },
  ]);
  writeFileSync(path, 'MetaINR,vorts,default,10,12\nINR2,vorts,default,10,12\n');
  expect((await listedJobs(path, 'data')).map(({ folder }) => folder)).toEqual([
    'vorts_default/metainr_10_12',
    'vorts_default/inr2_10_12',
  ]);
  writeFileSync(path, `${header}SIREN;vorts;default;10;25`);
  await expect(listedJobs(path, 'data')).rejects.toThrow(/line 2: the target is "SIREN"/);
  writeFileSync(path, `${header}INR16;../up;default;10;25`);
  await expect(listedJobs(path, 'data')).rejects.toThrow(/no folder's name/);
});
