import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { findModels, listModels } from '../../runtime/node/model-folder.ts';
import { scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

test("finds models to a depth, without hidden files or a training's start", async () => {
  const files = ['t10.onnx', 't2.ONNX', '._t2.onnx', 'a.txt', 'work/start.onnx', 'work/b.onnx', 'work/in/c.onnx'];
  for (const path of files.map((name) => join(folder, name))) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, '');
  }
  expect((await findModels(folder, 2)).map(({ name }) => name).sort()).toEqual(['t10', 't2', 'work/b']);
  expect(await listModels(folder)).toEqual([join(folder, 't2.ONNX'), join(folder, 't10.onnx')]);
  mkdirSync(join(folder, 'empty'));
  await expect(listModels(join(folder, 'empty'))).rejects.toThrow('holds no .onnx files');
});
