import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { findModels, ignoreModels, listModels } from '../../runtime/node/model-folder.ts';
import { scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

test("finds models to a depth, without hidden files or a training's start", async () => {
  const files = ['t10.onnx', 't2.ONNX', '._t2.onnx', 'a.txt', 'work/start.onnx', 'work/b.onnx', 'work/in/c.onnx'];
  for (const path of files.map((name) => join(folder, name))) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, '');
  }
  await ignoreModels(join(folder, 'work'), ['start.onnx']);
  expect((await findModels(folder, 2)).map(({ name }) => name).sort()).toEqual(['t10', 't2', 'work/b']);
  expect(await listModels(folder)).toEqual([join(folder, 't2.ONNX'), join(folder, 't10.onnx')]);
  mkdirSync(join(folder, 'empty'));
  await expect(listModels(join(folder, 'empty'))).rejects.toThrow('holds no .onnx files');
});

test.each(['utf8', 'utf16le'])(
  'an ignore file saved on Windows as %s hides what it names, there alone',
  async (encoding) => {
    const root = join(folder, 'work', 'in', encoding);
    for (const name of ['a.onnx', 'café.onnx', 'kept.onnx', 'old/b.onnx', 'new/a.onnx']) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), '');
    }
    writeFileSync(join(root, '.fieldcastignore'), '\ufeffa.onnx \r\n\r\nold\\\r\ncafe\u0301.onnx', encoding);
    expect((await findModels(root, 2)).map(({ name }) => name).sort()).toEqual(['kept', 'new/a']);
  },
);
