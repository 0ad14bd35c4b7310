// Choosing the images among the named arrays of an .npz or HDF5 file.
import { InputError } from './errors.ts';

export interface Member {
  path: string;
  shape: number[];
}

export function listMembers(members: Member[]): string {
  const shown = members.slice(0, 12).map(({ path, shape }) => `${path} (${shape.join(', ')})`);
  return [...shown, ...(members.length > 12 ? [`and ${members.length - 12} more`] : [])].join(', ') || 'no arrays';
}

/** The only stack or, failing that, the only matrix: a stack often has a matrix of settings or a mask beside it. */
export function chooseImages<T extends Member>(members: T[], name: string): T {
  const stacks = members.filter(({ shape }) => shape.length === 3 || shape.length === 4);
  const candidates = stacks.length ? stacks : members.filter(({ shape }) => shape.length === 2);
  if (candidates.length === 1) return candidates[0];
  if (candidates.length === 0) {
    throw new InputError(`${name} has no array of 2 to 4 axes to read as images. It holds ${listMembers(members)}.`);
  }
  throw new InputError(
    `${name} has several arrays that could be the images: ${listMembers(candidates)}. ` +
      `Name one, as in ${name}:${candidates[0].path}.`,
  );
}

export function noSuchMember(name: string, wanted: string, members: Member[]): InputError {
  return new InputError(`${name} has no array named "${wanted}". Name one of those it holds: ${listMembers(members)}.`);
}
