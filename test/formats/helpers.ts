import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { InputError } from '../../formats/errors.ts';

export const utf8 = (text) => new TextEncoder().encode(text);

/** Equal for equal values, whatever their type. */
export function digest(values) {
  return createHash('sha1').update(new Float64Array(values)).digest('hex');
}

/** Python's twin of `digest`, and `picture`, which describes an (h, w) or (h, w, c) array as `describeRaster` does. */
export const pythonPrelude = `
import hashlib, json, os, sys
import numpy as np
def digest(a): return hashlib.sha1(np.ascontiguousarray(a, dtype='<f8').tobytes()).hexdigest()
def picture(a): return [a.shape[0], a.shape[1], a.shape[2] if a.ndim == 3 else 1, digest(a)]
`;

export const describeRaster = ({ size: [width, height], channels, data }) => [height, width, channels, digest(data)];

/** Asserts an InputError whose message has every one of `parts`. */
export async function expectRefusal(action, ...parts) {
  const error = await Promise.resolve()
    .then(action)
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  expect(error).toBeInstanceOf(InputError);
  for (const part of parts) expect(error.message).toMatch(part);
}

/** All that `read` tells the user about a file. */
export async function notesOf(read, path, options = {}) {
  const notes = [];
  await read(path, { ...options, onNote: (note) => notes.push(note) });
  return notes.join('\n');
}
