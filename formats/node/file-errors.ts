import { InputError } from '../errors.ts';

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

const denied = 'permission is denied. Change its permissions or choose another path';
const reasons: Record<string, string | undefined> = {
  ENOENT: 'there is no such file or folder. Check the path',
  ENOTDIR: 'part of the path is a file, not a folder. Check the path',
  EEXIST: 'part of the path is a file, not a folder. Check the path',
  EISDIR: 'it is a folder. Give the name of a file',
  EACCES: denied,
  EPERM: denied,
  EBUSY: 'another program has it open. Close it there',
  EROFS: 'the disk is read-only. Choose another path',
  ENOSPC: 'the disk is full. Free some space or choose another disk',
  EDQUOT: 'the disk quota is used up. Free some space or choose another disk',
  EFBIG: 'the file is larger than the system allows. Choose another disk',
  ENAMETOOLONG: 'the name is too long. Shorten it',
  ELOOP: 'its symbolic links form a loop. Check the path',
};

export function cannot(action: 'read' | 'write', path: string, code: string, cause?: unknown): InputError {
  return new InputError(`Cannot ${action} ${path}: ${reasons[code]}.`, { cause });
}

/** A system error that the user can mend, as an InputError; any other as it is. */
export function explain(error: unknown, action: 'read' | 'write', path: string): unknown {
  const code = codeOf(error);
  return code && reasons[code] ? cannot(action, path, code, error) : error;
}
