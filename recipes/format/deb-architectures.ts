import type { Platform } from './platform';

const ARCHITECTURES: Partial<Record<string, string>> = {
  i686: 'i386',
  armv5: 'armel',
  armv6: 'armel',
  armv7: 'armhf',
  mips64el: 'mips64el',
  powerpc64le: 'ppc64el',
};

export const debianArchitecture = ({ machine, architecture }: Platform): string =>
  ARCHITECTURES[machine] ?? architecture;
