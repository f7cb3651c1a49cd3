// The part of an RPM's file that precedes its payload: the lead, the signature header and the main header.
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { readPart } from '../io/files';
import { type Header, headerSizeOf, LEAD_SIZE, rpmHeader } from './header';

export interface HeaderRange {
  readonly start: number;
  /** The offset of the payload. */
  readonly end: number;
}

/** Finds the main header in an RPM. It throws if the file is no RPM, or ends before its payload. */
export function headerRangeOf(path: string): HeaderRange {
  const endOfHeader = (start: number): number => {
    const head = readPart(path, start, 16);
    const end = head.length === 16 && head.toString('hex', 0, 3) === '8eade8' ? start + headerSizeOf(head) : Infinity;
    if (end > statSync(path).size) throw new Error('it is not an RPM, or it is cut short');
    return end;
  };
  const start = Math.ceil(endOfHeader(LEAD_SIZE) / 8) * 8;
  return { start, end: endOfHeader(start) };
}

/** Makes the signature header for a main header, with the padding that follows it. */
export function signatureHeaderOf(header: Buffer, values: Omit<Header<'signature'>, 'headerDigest'>): Buffer {
  const digest = (algorithm: string): string => createHash(algorithm).update(header).digest('hex');
  const signature = rpmHeader('signature', {
    ...values,
    headerDigest: { sha1: digest('sha1'), sha256: digest('sha256') },
  });
  return Buffer.concat([signature, Buffer.alloc((8 - (signature.length % 8)) % 8)]);
}
