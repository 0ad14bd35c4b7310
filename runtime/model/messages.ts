/**
 * Protobuf messages from a table of their fields, on protobufjs's reader and writer. Its own reflection compiles code
 * at run time, which a page with a content security policy forbids.
 */
import protobuf from 'protobufjs/minimal.js';

interface Scalars {
  int32: number;
  int64: number;
  float: number;
  string: string;
  bytes: Uint8Array;
}
type FieldType = keyof Scalars | Schema;
type Field = readonly [id: number, type: FieldType, repeated?: 'repeated'];
/** Fields are written in the order in which they are listed. */
export interface Schema {
  readonly [name: string]: Field;
}

type Value<T> = T extends keyof Scalars ? Scalars[T] : T extends Schema ? Message<T> : never;
export type Message<S extends Schema> = {
  -readonly [Name in keyof S]?: S[Name][2] extends 'repeated' ? Value<S[Name][1]>[] : Value<S[Name][1]>;
};

/** Fields that a schema leaves out are kept as they were read, so that a message can be written again whole. */
const UNLISTED = Symbol('unlisted fields');
type Fields = Record<string, unknown> & { [UNLISTED]?: { tag: number; bytes: Uint8Array }[] };

const DELIMITED = 2;

function wireType(type: FieldType): number {
  if (type === 'int32' || type === 'int64') return 0;
  return type === 'float' ? 5 : DELIMITED;
}

function readValue(reader: protobuf.Reader, type: FieldType): unknown {
  if (typeof type === 'object') return readMessage(type, reader.bytes());
  return type === 'int64' ? protobuf.util.LongBits.from(reader.int64()).toNumber() : reader[type]();
}

function readMessage(schema: Schema, bytes: Uint8Array): Fields {
  const fields = Object.entries(schema);
  const message: Fields = Object.fromEntries(fields.filter(([, field]) => field[2]).map(([name]) => [name, []]));
  const reader = protobuf.Reader.create(bytes);
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const found = fields.find(([, [id]]) => id === tag >>> 3);
    if (!found) {
      const start = reader.pos;
      reader.skipType(tag & 7);
      message[UNLISTED] ??= [];
      message[UNLISTED].push({ tag, bytes: bytes.subarray(start, reader.pos) });
      continue;
    }
    const [name, [, type, repeated]] = found;
    const list = message[name] as unknown[];
    if ((tag & 7) === wireType(type)) {
      if (repeated) list.push(readValue(reader, type));
      else message[name] = readValue(reader, type);
    } else if (repeated && (tag & 7) === DELIMITED) {
      const packed = protobuf.Reader.create(reader.bytes());
      while (packed.pos < packed.len) list.push(readValue(packed, type));
    } else throw new RangeError(`The field ${name} has the wire type ${tag & 7}.`);
  }
  return message;
}

function writeValue(writer: protobuf.Writer, type: FieldType, value: unknown): void {
  if (typeof type === 'object') writeMessage(writer.fork(), type, value as Fields).ldelim();
  else writer[type](value as never);
}

function writeMessage(writer: protobuf.Writer, schema: Schema, message: Fields): protobuf.Writer {
  for (const [name, [id, type, repeated]] of Object.entries(schema)) {
    const values = (repeated ? (message[name] ?? []) : [message[name]]) as unknown[];
    if (values[0] === undefined) continue;
    if (repeated && wireType(type) !== DELIMITED) {
      writer.uint32((id << 3) | DELIMITED).fork();
      for (const value of values) writeValue(writer, type, value);
      writer.ldelim();
    } else for (const value of values) writeValue(writer.uint32((id << 3) | wireType(type)), type, value);
  }
  for (const { tag, bytes } of message[UNLISTED] ?? []) {
    writer.uint32(tag);
    // The writer has no way to append bytes as they are, but those of any field are a few varints or fixed words.
    const reader = protobuf.Reader.create(bytes);
    if ((tag & 7) === DELIMITED) writer.bytes(reader.bytes());
    else if ((tag & 7) === 0) writer.int64(reader.int64());
    else while (reader.pos < reader.len) writer.fixed32(reader.fixed32());
  }
  return writer;
}

export interface Codec<T> {
  /** A repeated field that is absent is an empty list. Bytes are views of the input. */
  decode(bytes: Uint8Array): T;
  encode(message: T): { finish(): Uint8Array };
}

export function codec<S extends Schema>(schema: S): Codec<Message<S>> {
  return {
    decode: (bytes) => readMessage(schema, bytes) as Message<S>,
    encode: (message) => writeMessage(protobuf.Writer.create(), schema, message),
  };
}
