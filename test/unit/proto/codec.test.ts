import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Enum, loadSync, Type } from 'protobufjs';
import { decode, encode } from '../../../proto/codec';

const types = loadSync('proto/bridge.proto')
  .resolveAll()
  .lookup('.buildkit')
  .nestedArray.filter((item) => item instanceof Type);

const SCALARS = {
  string: fc.string({ unit: 'grapheme', maxLength: 4 }),
  bytes: fc.uint8Array({ maxLength: 4 }).map((bytes) => Buffer.from(bytes)),
  bool: fc.boolean(),
  int32: fc.integer(),
  uint32: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
  int64: fc.maxSafeInteger(),
};

function messagesOf(type) {
  const valuesOf = ({ resolvedType, type: name, map, repeated }) => {
    const one =
      resolvedType instanceof Type ? messagesOf(resolvedType) : SCALARS[resolvedType instanceof Enum ? 'int32' : name];
    if (map) return fc.dictionary(fc.stringMatching(/^[a-z.]{0,3}$/), one, { maxKeys: 3 });
    return repeated ? fc.array(one, { maxLength: 2 }) : one;
  };
  const fields = Object.fromEntries(type.fieldsArray.map((field) => [field.name, valuesOf(field)]));
  return fc.record(fields, { requiredKeys: [] }).map((message) => {
    for (const { oneof } of type.oneofsArray)
      for (const name of oneof.filter((member) => member in message).slice(1)) Reflect.deleteProperty(message, name);
    return message;
  });
}

for (const type of types) {
  test(`${type.name} means the same to the codec and to protobufjs`, () => {
    const plain = (message) => type.toObject(message, { longs: Number, defaults: true });
    const property = fc.property(messagesOf(type), (message) => {
      const theirs = type.encode(type.fromObject(message)).finish();
      assert.deepEqual(plain(type.decode(encode(type.name, message))), plain(type.decode(theirs)));
      assert.deepEqual(plain(type.fromObject(decode(type.name, theirs, true))), plain(type.decode(theirs)));
    });
    fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 60) });
  });
}

test("an op has Go's bytes: map keys sorted, and the oneof after the platform", () => {
  const op = { source: { attributes: { b: '', a: '' } }, platform: { os: 'x' } };
  const entry = (key) => `12050a01${key}1200`;
  assert.equal(encode('Op', op).toString('hex'), `52031201781a0e${entry('61')}${entry('62')}`);
});
