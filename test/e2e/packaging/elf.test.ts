import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { hasDebugInfo } from '../../../programs/packaging/elf/debug-info';
import { readElf } from '../../../programs/packaging/elf/linkage';
import { parseRequires, parseShebang } from '../../../programs/packaging/scan/scan';
import { run } from '../../sandbox/host';
import { debianProgram, debianRoot } from '../../sandbox/tools';
import { temporary } from '../../support/files';

const READELF = debianProgram('binutils', 'readelf');

function elfFilesIn(folder, recursive = false) {
  return readdirSync(folder, { withFileTypes: true, recursive })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((path) => readElf(path));
}

function assertAgreesWithReadelf(paths) {
  for (const path of paths) {
    const text = run(READELF, ['-hldW', path], { env: { ...process.env, LC_ALL: 'C' } });
    const all = (tag) => Array.from(text.matchAll(new RegExp(`\\(${tag}\\).*\\[(.*)\\]`, 'g')), ([, value]) => value);
    const { architecture, ...linkage } = readElf(path);
    const expected = {
      interpreter: /interpreter: (.*)\]/.exec(text)?.[1],
      soname: all('SONAME')[0],
      needed: all('NEEDED'),
      runpath: (all('RUNPATH')[0] ?? all('RPATH')[0])?.split(':') ?? [],
    };
    assert.deepEqual(linkage, expected, path);
    assert.ok(
      architecture.endsWith(`/${/ELF(32|64)/.exec(text)[1]}/${text.includes('big endian') ? 'be' : 'le'}`),
      path,
    );
  }
}

test("the scanner agrees with readelf on the system's own binaries", () => {
  const libraries = readdirSync('/usr/lib')
    .filter((name) => /-linux-gnu$/.test(name))
    .flatMap((name) => elfFilesIn(join('/usr/lib', name)));
  const paths = [...elfFilesIn('/usr/bin').slice(0, 300), ...libraries.slice(0, 300)];
  assert.ok(paths.length > 300);
  assertAgreesWithReadelf(paths);
});

for (const [name, architecture] of Object.entries({ powerpc: '20/32/be', s390x: '22/64/be', armhf: '40/32/le' })) {
  test(`the scanner agrees with readelf on the C library of ${name}`, () => {
    const paths = elfFilesIn(debianRoot(`libc6-${name}-cross`, 'none'), true);
    assert.deepEqual([...new Set(paths.map((path) => readElf(path).architecture))], [architecture]);
    assertAgreesWithReadelf(paths);
  });
}

test('a truncated or damaged file gives no name that is not in it, and other bytes are no ELF file', () => {
  const [whole, path] = [readFileSync('/usr/bin/env'), join(temporary(), 'file')];
  const place = fc.oneof(
    fc.integer({ min: 4, max: 800 }),
    fc.nat(whole.length - 8),
    fc.integer({ min: whole.length - 4000, max: whole.length - 8 }),
  );
  const damage = fc.array(fc.tuple(place, fc.constantFrom(0, 1, 0x7f, 0xff), fc.integer({ min: 1, max: 8 })), {
    maxLength: 6,
  });
  const property = fc.property(
    damage,
    fc.oneof(fc.nat(1000), fc.nat(whole.length), fc.constant(whole.length)),
    (changes, length) => {
      const bytes = Buffer.from(whole);
      for (const [at, byte, count] of changes) bytes.fill(byte, at, at + count);
      writeFileSync(path, bytes.subarray(0, length));
      const elf = readElf(path);
      const text = bytes.subarray(0, length).toString();
      assert.equal(elf !== undefined, length >= (bytes[4] === 2 ? 64 : 52) && /^\x7fELF[\x01\x02]{2}/.test(text));
      for (const name of elf?.needed ?? []) assert.ok(name.includes('\ufffd') || text.includes(name), name);
      if (length < 64) assert.equal(hasDebugInfo(Buffer.from(path)), false);
      else assert.doesNotThrow(() => hasDebugInfo(Buffer.from(path)));
    },
  );
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 3000) });
});

test('shebangs and pkg-config files are read as their tools read them', () => {
  assert.deepEqual(parseShebang('#! /usr/bin/perl -w\r\n'), { command: '/usr/bin/perl', arguments: '-w' });
  assert.deepEqual(parseShebang('#!/usr/bin/env -S node --flag\n'), { command: 'node', arguments: '--flag' });
  assert.equal(parseShebang('#![allow(unused)]\n'), undefined);
  assert.deepEqual(
    parseRequires('v=2.0\nRequires: a >= 1,b glib-${v} # c\nRequires.private: d=1 \\\n e\nLibs: -lf\n'),
    ['a', 'b', 'glib-2.0', 'd', 'e'],
  );
});
