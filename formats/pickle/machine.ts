// Python's pickle opcodes, protocols 2 to 5. Where Python would import a name or call it, we only write that down.
import { InputError } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { type ByteSource, damaged, headOf, latin1, viewOf } from '../source.ts';

/** A class or function that the file names, such as `numpy.dtype`. */
export class Name {
  readonly path: string;
  constructor(path: string) {
    this.path = path;
  }
}

/** A call that Python would have made, and what the file then did to its result. */
export class Call {
  readonly path: string;
  readonly args: Item[];
  state: Item = null;
  /** Appended or set, as on a subclass of list or dict. */
  readonly elements: Item[] = [];
  readonly entries = new Map<Item, Item>();
  constructor(path: string, args: Item[]) {
    this.path = path;
    this.args = args;
  }
}

export type Item = null | boolean | number | string | Uint8Array | Item[] | Map<Item, Item> | Name | Call;

/** The path of the Call that stands for a reference to data outside the pickle. */
export const PERSISTENT_ID = 'persistent_id';

/** Two's complement, least significant byte first. Past 2^53 it is rounded. */
function signedInteger(bytes: Uint8Array): number {
  const isNegative = (bytes.at(-1) ?? 0) > 127;
  const size = bytes.reduceRight((sum, byte) => sum * 256 + (isNegative ? 255 - byte : byte), 0);
  return isNegative ? -size - 1 : size;
}

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

export class Machine {
  /** The next byte. A file may hold several pickles in a row. */
  at = 0;
  /** Every reference so far to data outside the pickle. */
  readonly references: Item[] = [];
  readonly #source: ByteSource;
  readonly #memo = new Map<number, Item>();
  /** One stack for each open mark. */
  #outer: Item[][] = [];
  #stack: Item[] = [];

  constructor(source: ByteSource) {
    this.#source = source;
    if (headOf(source, 1)[0] !== 0x80) {
      const found = source.size ? 'not a pickle of protocol 2 to 5' : 'empty';
      throw new InputError(`${source.name} is ${found}. Write it with pickle.dump(value, file, protocol=4).`);
    }
  }

  bytes(length: number): Uint8Array {
    const bytes = this.#source.read(this.at, length);
    this.at += length;
    return bytes;
  }

  unsigned(length: number): number {
    return this.bytes(length).reduceRight((sum, byte) => sum * 256 + byte, 0);
  }

  /** Reads one pickle. `spend` is called for each opcode, and throws when there have been too many. */
  load(spend: () => void): Item {
    [this.#outer, this.#stack] = [[], []];
    this.#memo.clear();
    for (let code = latin1(this.bytes(1)); code !== '.'; code = latin1(this.bytes(1))) {
      spend();
      const item = this.#step(code);
      if (item !== undefined) this.#stack.push(item);
    }
    return this.#pop();
  }

  #fail(detail: string): never {
    throw damaged(this.#source.name, `${detail} at byte ${this.at - 1}`);
  }

  #take(count: number): Item[] {
    if (this.#stack.length < count) this.#fail('a value is missing');
    return this.#stack.splice(this.#stack.length - count);
  }

  #pop(): Item {
    return this.#take(1)[0];
  }

  #top(): Item {
    return this.#stack.length ? this.#stack[this.#stack.length - 1] : this.#fail('a value is missing');
  }

  #marked(): Item[] {
    const items = this.#stack;
    this.#stack = this.#outer.pop() ?? this.#fail('a list has no start');
    return items;
  }

  #line(): string {
    const start = this.at;
    while (this.unsigned(1) !== 10) if (this.at - start > 1000) this.#fail('a name has no end');
    return utf8.decode(this.#source.read(start, this.at - start - 1));
  }

  #recall(key: number): Item {
    const item = this.#memo.get(key);
    return item === undefined ? this.#fail('it refers to a value that it does not hold') : item;
  }

  #remember(key: number): undefined {
    this.#memo.set(key, this.#top());
  }

  #call([callee, args]: Item[]): Call {
    if (!(callee instanceof Name || callee instanceof Call) || !Array.isArray(args))
      this.#fail('an object has no class');
    return new Call(callee.path, args);
  }

  #refer(id: Item): Call {
    this.references.push(id);
    return new Call(PERSISTENT_ID, [id]);
  }

  #append(items: Item[]): undefined {
    const top = this.#top();
    // A set before protocol 4, and a subclass of list, are calls.
    const list = top instanceof Call ? top.elements : top;
    if (!Array.isArray(list)) this.#fail('it adds to something that is no list');
    for (const item of items) list.push(item);
  }

  #assign(pairs: Item[]): undefined {
    const top = this.#top();
    const map = top instanceof Call ? top.entries : top;
    if (!(map instanceof Map) || pairs.length % 2) this.#fail('it sets a key of something that is no dictionary');
    for (let i = 0; i < pairs.length; i += 2) map.set(pairs[i], pairs[i + 1]);
  }

  #build(state: Item): undefined {
    const top = this.#top();
    if (!(top instanceof Call)) this.#fail('it sets the state of something that is no object');
    top.state = state;
  }

  #mark(): undefined {
    this.#outer.push(this.#stack);
    this.#stack = [];
    // Each level of nesting keeps up to two marks open: one of a list, and one of an object's arguments.
    checkLimit(this.#source.name, this.#outer.length >> 1, 'nesting', 'levels of nesting', 'Flatten it.');
  }

  #name([module, name]: Item[]): Name {
    if (typeof module !== 'string' || typeof name !== 'string') this.#fail('a class has no name');
    return new Name(`${module}.${name}`);
  }

  /** Does what one opcode says, and returns what it leaves on the stack. The names are those of `pickletools`. */
  #step(code: string): Item | undefined {
    const sized = (width: number): Uint8Array => this.bytes(this.unsigned(width));
    // biome-ignore format: a table reads best with one opcode a line
    switch (code) {
      case '\x80': return this.unsigned(1) > 5 ? this.#fail('its protocol is newer than 5') : undefined; // PROTO
      case '\x95': return void this.bytes(8); // FRAME
      case 'N': return null;
      case '\x88': return true;
      case '\x89': return false;
      case 'K': return this.unsigned(1); // BININT1
      case 'M': return this.unsigned(2); // BININT2
      case 'J': return signedInteger(this.bytes(4)); // BININT
      case '\x8a': return signedInteger(sized(1)); // LONG1
      case '\x8b': return signedInteger(sized(4)); // LONG4
      case 'I': return Number(this.#line()); // INT, which Python 2 wrote for 64 bits
      case 'G': return viewOf(this.bytes(8)).getFloat64(0); // BINFLOAT
      case '\x8c': return utf8.decode(sized(1)); // SHORT_BINUNICODE
      case 'X': return utf8.decode(sized(4)); // BINUNICODE
      case '\x8d': return utf8.decode(sized(8)); // BINUNICODE8
      case 'U': return latin1(sized(1)); // SHORT_BINSTRING, of Python 2
      case 'T': return latin1(sized(4)); // BINSTRING, of Python 2
      case 'C': return sized(1); // SHORT_BINBYTES
      case 'B': return sized(4); // BINBYTES
      case '\x8e': case '\x96': return sized(8); // BINBYTES8, BYTEARRAY8
      case '\x98': return undefined; // READONLY_BUFFER
      case '(': return this.#mark();
      case ']': case ')': case '\x8f': return []; // EMPTY_LIST, EMPTY_TUPLE, EMPTY_SET
      case '}': return new Map(); // EMPTY_DICT
      case 't': case '\x91': return this.#marked(); // TUPLE, FROZENSET
      case '\x85': case '\x86': case '\x87': return this.#take(code.charCodeAt(0) - 0x84); // TUPLE1 to TUPLE3
      case 'a': return this.#append(this.#take(1)); // APPEND
      case 'e': case '\x90': return this.#append(this.#marked()); // APPENDS, ADDITEMS
      case 's': return this.#assign(this.#take(2)); // SETITEM
      case 'u': return this.#assign(this.#marked()); // SETITEMS
      case '0': return void this.#pop(); // POP
      case '1': return void this.#marked(); // POP_MARK
      case '2': return this.#top(); // DUP
      case 'q': return this.#remember(this.unsigned(1)); // BINPUT
      case 'r': return this.#remember(this.unsigned(4)); // LONG_BINPUT
      case '\x94': return this.#remember(this.#memo.size); // MEMOIZE
      case 'h': return this.#recall(this.unsigned(1)); // BINGET
      case 'j': return this.#recall(this.unsigned(4)); // LONG_BINGET
      case 'c': return this.#name([this.#line(), this.#line()]); // GLOBAL
      case '\x93': return this.#name(this.#take(2)); // STACK_GLOBAL
      case 'R': case '\x81': return this.#call(this.#take(2)); // REDUCE, NEWOBJ
      case '\x92': return this.#call(this.#take(3)); // NEWOBJ_EX
      case 'b': return this.#build(this.#pop()); // BUILD
      case 'Q': return this.#refer(this.#pop()); // BINPERSID
      default: return this.#fail(`it has the unknown opcode ${code.charCodeAt(0)}`);
    }
  }
}
