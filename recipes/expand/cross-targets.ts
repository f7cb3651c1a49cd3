// The names by which each tool knows a target of a cross build.
import type { Platform } from '../format/platform';

export interface CrossTarget {
  /** The GNU triple of Debian's compiler. */
  readonly debianTriple: string;
  /** Debian's folder under /usr/lib. */
  readonly multiarch: string;
  /** Rust's name for the target with glibc. */
  readonly rust: string;
  readonly mesonFamily: string;
  readonly isBigEndian: boolean;
}

/** By machine: Debian's triple, the first part of Rust's target, and Meson's family of processors. */
const NAMES: Readonly<Record<string, readonly [string, string, string]>> = {
  x86_64: ['x86_64-linux-gnu', 'x86_64', 'x86_64'],
  aarch64: ['aarch64-linux-gnu', 'aarch64', 'aarch64'],
  i686: ['i686-linux-gnu', 'i686', 'x86'],
  armv5: ['arm-linux-gnueabi', 'armv5te', 'arm'],
  armv6: ['arm-linux-gnueabi', 'armv5te', 'arm'],
  armv7: ['arm-linux-gnueabihf', 'armv7', 'arm'],
  loongarch64: ['loongarch64-linux-gnu', 'loongarch64', 'loongarch64'],
  mips64: ['mips64-linux-gnuabi64', 'mips64', 'mips64'],
  mips64el: ['mips64el-linux-gnuabi64', 'mips64el', 'mips64'],
  powerpc64: ['powerpc64-linux-gnu', 'powerpc64', 'ppc64'],
  powerpc64le: ['powerpc64le-linux-gnu', 'powerpc64le', 'ppc64'],
  riscv64: ['riscv64-linux-gnu', 'riscv64gc', 'riscv64'],
  s390x: ['s390x-linux-gnu', 's390x', 's390x'],
};

export function crossTargetOf({ machine }: Platform): CrossTarget {
  const [debianTriple, processor, mesonFamily] = NAMES[machine] as readonly [string, string, string];
  return {
    debianTriple,
    multiarch: debianTriple.replace('i686', 'i386'),
    rust: debianTriple.replace(/^[^-]+/, `${processor}-unknown`),
    mesonFamily,
    isBigEndian: ['mips64', 'powerpc64', 's390x'].includes(machine),
  };
}
