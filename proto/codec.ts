// Encodes ops exactly as Go does, with oneof members last and map keys sorted. protobufjs's own encoder does neither.
import Long from 'long';
import { configure, Reader, util, Writer } from 'protobufjs/minimal';
import descriptor from '../generated/descriptor.json';
import type { Field, Scalar } from './descriptor';

// protobufjs finds `long` by a dynamic require, which a bundle does not have.
util.Long = Long;
configure();

type Plain = Record<string, unknown>;

const MESSAGES = descriptor as unknown as Record<string, readonly Field[] | undefined>;
const [VARINT, DELIMITED] = [0, 2];
const DEFAULTS: Record<Scalar, unknown> = {
  string: '',
  bytes: Buffer.alloc(0),
  bool: false,
  int32: 0,
  uint32: 0,
  int64: 0,
};

const isScalar = (type: string): type is Scalar => type in DEFAULTS;
const isVarint = (type: string): boolean => isScalar(type) && type !== 'string' && type !== 'bytes';

function fieldsOf(typeName: string): readonly Field[] {
  const fields = MESSAGES[typeName];
  if (!fields) throw new Error(`unknown message type ${typeName}`);
  return fields;
}

function entryFields({ type }: Field): Field[] {
  return [
    { name: 'key', id: 1, type: 'string', form: 'explicit' },
    { name: 'value', id: 2, type, form: 'explicit' },
  ];
}

/**
 * Encodes a message. The daemon re-encodes each op and identifies it by the hash of the result, so our bytes must equal
 * the daemon's.
 */
export function encode<Message extends object>(typeName: string, message: Message): Buffer {
  return writeMessage(Writer.create(), fieldsOf(typeName), message as Plain).finish() as Buffer;
}

function writeMessage(writer: Writer, fields: readonly Field[], message: Plain): Writer {
  for (const field of fields) {
    const { id, type, form } = field;
    const value = message[field.name];
    if (value === undefined || value === null || (form === 'single' && isDefault(value))) continue;
    if (form === 'map') {
      for (const key of Object.keys(value).sort()) {
        writeMessage(writer.uint32((id << 3) | DELIMITED).fork(), entryFields(field), {
          key,
          value: (value as Plain)[key],
        }).ldelim();
      }
    } else if (form === 'repeated' && isVarint(type)) {
      writer.uint32((id << 3) | DELIMITED).fork();
      for (const item of value as unknown[]) writeValue(writer, type, item);
      writer.ldelim();
    } else {
      for (const item of form === 'repeated' ? (value as unknown[]) : [value]) {
        writeValue(writer.uint32((id << 3) | (isVarint(type) ? VARINT : DELIMITED)), type, item);
      }
    }
  }
  return writer;
}

function writeValue(writer: Writer, type: string, value: unknown): void {
  if (isScalar(type)) writer[type](value as never);
  else writeMessage(writer.fork(), fieldsOf(type), value as Plain).ldelim();
}

function isDefault(value: unknown): boolean {
  return !value || (value instanceof Uint8Array && value.length === 0) || (Long.isLong(value) && value.isZero());
}

/** Decodes a message. Absent fields get their default values unless `sparse` is set, and unknown fields are skipped. */
export function decode<Message>(typeName: string, bytes: Uint8Array, sparse = false): Message {
  return readMessage(Reader.create(bytes), fieldsOf(typeName), sparse) as Message;
}

function readMessage(reader: Reader, fields: readonly Field[], sparse: boolean): Plain {
  const message: Plain = {};
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const field = fields.find(({ id }) => id === tag >>> 3);
    if (!field) {
      reader.skipType(tag & 7);
    } else if (field.form === 'map') {
      const { key, value } = readMessage(Reader.create(reader.bytes()), entryFields(field), false);
      ((message[field.name] ??= Object.create(null) as Plain) as Plain)[key as string] = value;
    } else if (field.form === 'repeated') {
      const items = (message[field.name] ??= []) as unknown[];
      const packed = isVarint(field.type) && (tag & 7) === DELIMITED ? Reader.create(reader.bytes()) : undefined;
      if (!packed) items.push(readValue(reader, field.type, sparse));
      while (packed && packed.pos < packed.len) items.push(readValue(packed, field.type, sparse));
    } else {
      message[field.name] = readValue(reader, field.type, sparse);
    }
  }
  for (const { name, type, form } of sparse ? [] : fields) {
    message[name] ??= form === 'repeated' ? [] : form === 'map' ? {} : isScalar(type) ? DEFAULTS[type] : null;
  }
  return message;
}

function readValue(reader: Reader, type: string, sparse: boolean): unknown {
  if (!isScalar(type)) return readMessage(Reader.create(reader.bytes()), fieldsOf(type), sparse);
  return type === 'int64' ? (reader.int64() as Long).toNumber() : reader[type]();
}
