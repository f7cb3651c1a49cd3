// The smallest program for each architecture. Running it shows whether a builder has an emulator.
import type { Action } from '../../llb/file';
import { crossTargetOf } from '../../recipes/expand/cross-targets';
import type { Platform } from '../../recipes/format/platform';

interface Code {
  /** The header's fields `e_machine` and `e_flags`. */
  readonly machine: number;
  readonly flags?: number;
  readonly is32Bit?: boolean;
  /** The instructions that call exit(0), as words of 32 bits. */
  readonly words: readonly number[];
}

const POWER = { machine: 21, flags: 2, words: [0x38600000, 0x38000001, 0x44000002] };
const MIPS = { machine: 8, flags: 0x80000000, words: [0x24040000, 0x240213c2, 0x0000000c] };
const CODE: Readonly<Record<string, Code>> = {
  amd64: { machine: 62, words: [0x00003cb8, 0x0fff3100, 0x00000005] },
  '386': { machine: 3, is32Bit: true, words: [0x000001b8, 0xcddb3100, 0x00000080] },
  arm64: { machine: 183, words: [0xd2800000, 0xd2800ba8, 0xd4000001] },
  arm: { machine: 40, flags: 0x05000000, is32Bit: true, words: [0xe3a00000, 0xe3a07001, 0xef000000] },
  loong64: { machine: 258, flags: 0x43, words: [0x03800004, 0x0381740b, 0x002b0000] },
  mips64: MIPS,
  mips64le: MIPS,
  ppc64: POWER,
  ppc64le: POWER,
  riscv64: { machine: 243, words: [0x00000513, 0x05d00893, 0x00000073] },
  s390x: { machine: 22, words: [0xa7290000, 0x0a010000] },
};

const ADDRESS = 0x400000;
const ALIGNMENT = 0x10000;

/** A static ELF program that does nothing, and has one segment. */
export function probeProgram(platform: Platform): Buffer {
  const { machine, flags = 0, is32Bit, words } = CODE[platform.architecture] as Code;
  const { isBigEndian } = crossTargetOf(platform);
  const fields = (size: number, ...values: readonly number[]): Buffer[] =>
    values.map((value) => {
      const bytes = Buffer.alloc(size);
      bytes.writeUIntLE(value, 0, Math.min(size, 4));
      return isBigEndian ? bytes.reverse() : bytes;
    });
  const [long, headerSize, segmentSize] = is32Bit ? [4, 52, 32] : [8, 64, 56];
  const start = headerSize + segmentSize;
  const size = start + 4 * words.length;
  const [loadable, readAndExecute, executable] = [1, 5, 2];
  const extent = fields(long, 0, ADDRESS, ADDRESS, size, size);
  return Buffer.concat([
    Buffer.from([0x7f, ...Buffer.from('ELF'), is32Bit ? 1 : 2, isBigEndian ? 2 : 1, 1]),
    Buffer.alloc(9),
    ...[fields(2, executable, machine), fields(4, 1), fields(long, ADDRESS + start, headerSize, 0)].flat(),
    ...[fields(4, flags), fields(2, headerSize, segmentSize, 1, 0, 0, 0)].flat(),
    ...(is32Bit
      ? [...fields(4, loadable), ...extent, ...fields(4, readAndExecute, ALIGNMENT)]
      : [...fields(4, loadable, readAndExecute), ...extent, ...fields(8, ALIGNMENT)]),
    ...fields(4, ...words),
  ]);
}

export const writeProbe = (platform: Platform): Action => ({
  write: '/probe',
  data: probeProgram(platform),
  mode: 0o755,
});
