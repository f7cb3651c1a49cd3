import Long from 'long';
import { configure, type Field, type INamespace, MapField, Root, Type, util } from 'protobufjs/light';
import descriptor from '../generated/descriptor.json';

// protobufjs finds `long` by a dynamic require, which a bundle does not have.
util.Long = Long;
configure();

const root = Root.fromJSON(descriptor as unknown as INamespace).resolveAll() as Root;

type Plain = Record<string, unknown>;

export function encode<Message extends object>(typeName: string, message: Message): Buffer {
  const type = root.lookupType(`buildkit.${typeName}`);
  return type.encode(canonical(type, message as Plain)).finish() as Buffer;
}

export function decode<Message>(typeName: string, bytes: Uint8Array, forReading = false): Message {
  const type = root.lookupType(`buildkit.${typeName}`);
  return type.toObject(type.decode(bytes), {
    longs: Number,
    ...(forReading ? { enums: String, bytes: String } : { defaults: true }),
  }) as Message;
}

/** Drops defaults and sorts map keys, as Go does: an op's digest is the hash of its bytes. */
function canonical(type: Type, message: Plain): Plain {
  const result: Plain = {};
  for (const field of type.fieldsArray) {
    const value = message[field.name];
    if (value === undefined || value === null) continue;
    if (field instanceof MapField) {
      const entries = Object.entries(value as Plain).sort(([a], [b]) => (a < b ? -1 : 1));
      result[field.name] = Object.fromEntries(entries.map(([key, item]) => [key, canonicalItem(field, item)]));
    } else if (field.repeated) {
      result[field.name] = (value as unknown[]).map((item) => canonicalItem(field, item));
    } else if (field.partOf || !isDefault(value)) {
      result[field.name] = canonicalItem(field, value);
    }
  }
  return result;
}

function canonicalItem(field: Field, value: unknown): unknown {
  return field.resolvedType instanceof Type ? canonical(field.resolvedType, value as Plain) : value;
}

function isDefault(value: unknown): boolean {
  return !value || (value instanceof Uint8Array && value.length === 0) || (Long.isLong(value) && value.isZero());
}
