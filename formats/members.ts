// Choosing among the named arrays of a file that holds several.
import { InputError } from './errors.ts';

export interface Member {
  path: string;
  shape: number[];
}

export type Choose = <T extends Member>(members: T[], name: string) => T;

function list(members: Member[]): string {
  const shown = members.slice(0, 12).map(({ path, shape }) => `${path} (${shape.join(', ')})`);
  return [...shown, ...(members.length > 12 ? [`and ${members.length - 12} more`] : [])].join(', ') || 'no arrays';
}

function theOnly<T extends Member>(candidates: T[], members: T[], name: string, role: string): T {
  if (candidates.length === 1) return candidates[0];
  if (candidates.length === 0)
    throw new InputError(`${name} has no array that could be ${role}. It holds ${list(members)}.`);
  throw new InputError(
    `${name} has several arrays that could be ${role}: ${list(candidates)}. ` +
      `Name one, as in ${name}:${candidates[0].path}.`,
  );
}

/** The stacks or, failing any, the matrices: a stack often has a matrix of settings or a mask beside it. */
export function imageCandidates<T extends Member>(members: T[]): T[] {
  const stacks = members.filter(({ shape }) => shape.length >= 3);
  const matrices = members.filter(({ shape }) => shape.length === 2);
  // MATLAB stores numbers and vectors as matrices too.
  return [stacks, matrices.filter(({ shape }) => !shape.includes(1))].find(({ length }) => length > 0) ?? matrices;
}

export function chooseImages<T extends Member>(members: T[], name: string): T {
  return theOnly(imageCandidates(members), members, name, 'the images');
}

export function chooseTable<T extends Member>(members: T[], name: string): T {
  const candidates = members.filter(({ shape }) => shape.length === 1 || shape.length === 2);
  const longer = candidates.filter(({ shape }) => shape.some((length) => length > 1));
  return theOnly(longer.length ? longer : candidates, members, name, 'the table');
}

export function noSuchMember(name: string, wanted: string, members: Member[]): InputError {
  return new InputError(`${name} has no array named "${wanted}". Name one of those it holds: ${list(members)}.`);
}

/** The member that the user named, or else the one that `choose` picks. */
export function pickMember<T extends Member>(
  members: T[],
  name: string,
  wanted: string | undefined,
  choose: Choose,
): T {
  if (!wanted) return choose(members, name);
  const member = members.find(({ path }) => path === wanted.replace(/^\//, ''));
  if (!member) throw noSuchMember(name, wanted, members);
  return member;
}
