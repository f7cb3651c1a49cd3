import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { COMPRESSORS, writeCompressed } from '../../../lib/io/compress';
import { temporary } from '../../support/files';

/** Yields one buffer again and again with other content, as the packers do. */
function* reusedPieces() {
  const piece = Buffer.alloc(70_000);
  for (let index = 0; index < 40; index++) yield piece.fill(String(index));
}

for (const name of Object.keys(COMPRESSORS))
  test(`${name} itself reads what is written for it`, async () => {
    const path = join(temporary(), 'file');
    const descriptor = openSync(path, 'w');
    const sizes = await writeCompressed(name, reusedPieces(), descriptor, 7);
    closeSync(descriptor);
    const [input, plain] = [
      readFileSync(path).subarray(7),
      Buffer.concat(Array.from(reusedPieces(), (piece) => Buffer.from(piece))),
    ];
    assert.ok(execFileSync(name, ['-dc'], { input, maxBuffer: 2 * plain.length }).equals(plain));
    assert.deepEqual(sizes, { size: input.length, plainSize: plain.length });
  });
