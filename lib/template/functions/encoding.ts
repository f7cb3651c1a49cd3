import { asBytes, type Bytes, NO_BYTES } from '../bytes';
import type { Budget } from '../budget';
import { createDecipheriv, createHash } from 'node:crypto';
import { fixed, type Functions } from '../call';
import { fail } from '../error';
import type { Callable } from '../values';

interface Alphabet {
  readonly name: string;
  readonly symbols: string;
  readonly bits: number;
  /**
   * The number of symbols in a full group. `shortGroups` lists the valid numbers of symbols in a last group that needs
   * padding.
   */
  readonly group: number;
  readonly shortGroups: readonly number[];
}

const CAPITALS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ';
const BASE32: Alphabet = { name: 'base32', symbols: `${CAPITALS}234567`, bits: 5, group: 8, shortGroups: [2, 4, 5, 7] };
const BASE64: Alphabet = {
  name: 'base64',
  symbols: `${CAPITALS}${CAPITALS.toLowerCase()}0123456789+/`,
  bits: 6,
  group: 4,
  shortGroups: [2, 3],
};
const ADLER_MODULUS = 65521;
const AES_BLOCK = 16;

const toBuffer = (bytes: Bytes): Buffer => Buffer.from(bytes, 'latin1');

/**
 * Repacks a stream of `from`-bit numbers into `to`-bit numbers. Leftover bits are padded with zeros if `flush` is set,
 * and are otherwise dropped.
 */
function regroup(numbers: Iterable<number>, from: number, to: number, flush: boolean, budget: Budget): number[] {
  const result: number[] = [];
  let [pending, count] = [0, 0];
  for (const number of numbers) {
    budget.spend(1 / 8);
    [pending, count] = [((pending << from) | number) & 0xffff, count + from];
    while (count >= to) result.push((pending >> (count -= to)) & ((1 << to) - 1));
  }
  if (flush && count > 0) result.push((pending << (to - count)) & ((1 << to) - 1));
  return result;
}

function encode({ symbols, bits, group }: Alphabet, bytes: Bytes, budget: Budget): Bytes {
  const text = regroup(toBuffer(bytes), 8, bits, true, budget)
    .map((number) => symbols[number])
    .join('');
  return asBytes(text.padEnd(Math.ceil(text.length / group) * group, '='));
}

/** Decodes base32 or base64. For invalid input it returns the error message as the result, as Sprig does. */
function decode({ name, symbols, bits, group, shortGroups }: Alphabet, written: string, budget: Budget): Bytes {
  const text = written.replace(/[\r\n]/g, '');
  const numbers = Array.from(text, (symbol) => symbols.indexOf(symbol));
  const length = numbers.includes(-1) ? numbers.indexOf(-1) : numbers.length;
  const short = length % group;
  const padding = short ? '='.repeat(group - short) : '';
  if (text.slice(length) === padding && (!short || shortGroups.includes(short))) {
    return asBytes(Buffer.from(regroup(numbers.slice(0, length), bits, 8, false, budget)).toString('latin1'));
  }
  const offset =
    length === text.length
      ? (bits === 6 ? written.length : length) - short
      : short > 1 && text.startsWith(padding, length)
        ? length + padding.length
        : length;
  return asBytes(`illegal ${name} data at input byte ${offset}`);
}

function digest(algorithm: string): Callable {
  return fixed(['string'], (bytes) => asBytes(createHash(algorithm).update(toBuffer(bytes)).digest('hex')));
}

function adler32(bytes: Bytes): Bytes {
  let [low, high] = [1, 0];
  for (const byte of toBuffer(bytes)) high = (high + (low = (low + byte) % ADLER_MODULUS)) % ADLER_MODULUS;
  return asBytes(String(high * 0x10000 + low));
}

function decryptAes(password: Bytes, encoded: Bytes): Bytes {
  if (!encoded) return NO_BYTES;
  const data = Buffer.from(encoded, 'base64');
  try {
    const decipher = createDecipheriv(
      'aes-256-cbc',
      toBuffer(asBytes(password.padEnd(32, '\0').slice(0, 32))),
      data.subarray(0, AES_BLOCK),
    );
    return asBytes(Buffer.concat([decipher.update(data.subarray(AES_BLOCK)), decipher.final()]).toString('latin1'));
  } catch {
    return fail('decryptAES: wrong password, or damaged data');
  }
}

export const encodingFunctions: Functions = {
  b64enc: fixed(['string'], (bytes, budget) => encode(BASE64, bytes, budget)),
  b64dec: fixed(['string'], (text, budget) => decode(BASE64, text, budget)),
  b32enc: fixed(['string'], (bytes, budget) => encode(BASE32, bytes, budget)),
  b32dec: fixed(['string'], (text, budget) => decode(BASE32, text, budget)),
  sha1sum: digest('sha1'),
  sha256sum: digest('sha256'),
  sha512sum: digest('sha512'),
  adler32sum: fixed(['string'], adler32),
  decryptAES: fixed(['string', 'string'], decryptAes),
};
