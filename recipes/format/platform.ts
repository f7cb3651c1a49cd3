import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { Place } from '../../lib/diagnostics/place';

export interface Platform {
  /** The platform's name, such as linux/arm/v7. */
  readonly id: string;
  readonly os: 'linux';
  readonly architecture: string;
  readonly variant?: string;
  /** The architecture, as `uname -m` and GNU triples spell it. */
  readonly machine: string;
  readonly libc: string;
}

/** Instructions run on the `build` platform, and make files for the `target` platform. */
export interface Platforms {
  readonly build: Platform;
  readonly target: Platform;
}

const MACHINES = new Map([
  ['amd64', 'x86_64'],
  ['amd64/v2', 'x86_64'],
  ['amd64/v3', 'x86_64'],
  ['amd64/v4', 'x86_64'],
  ['arm64', 'aarch64'],
  ['arm64/v9', 'aarch64'],
  ['386', 'i686'],
  ['arm/v5', 'armv5'],
  ['arm/v6', 'armv6'],
  ['arm/v7', 'armv7'],
  ['loong64', 'loongarch64'],
  ['mips64', 'mips64'],
  ['mips64le', 'mips64el'],
  ['ppc64', 'powerpc64'],
  ['ppc64le', 'powerpc64le'],
  ['riscv64', 'riscv64'],
  ['s390x', 's390x'],
]);

const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^linux\//, ''],
  [/^x86[-_]64/, 'amd64'],
  [/^aarch64/, 'arm64'],
  [/^i386$/, '386'],
  [/^arm(hf)?$/, 'arm/v7'],
  [/^armel$/, 'arm/v6'],
  [/\/(?=\d)/, '/v'],
  [/\.0$/, ''],
  [/^amd64\/v1$/, 'amd64'],
  [/^arm64\/v8$/, 'arm64'],
];

export function findPlatform(spelling: string): Platform | undefined {
  const written = spelling.trim().toLowerCase();
  if (written === 'linux') return hostPlatform();
  const name = SPELLINGS.reduce((text, [pattern, normal]) => text.replace(pattern, normal), written);
  const machine = MACHINES.get(name);
  if (!machine) return undefined;
  const [architecture = '', variant] = name.split('/');
  const libc = architecture !== 'arm' ? 'musl' : variant === 'v5' ? 'musleabi' : 'musleabihf';
  return { id: `linux/${name}`, os: 'linux', architecture, variant, machine, libc };
}

export function parsePlatform(spelling: string, at?: Place): Platform {
  const platform = findPlatform(spelling);
  if (platform) return platform;
  const known = [...MACHINES.keys()].map((name) => `linux/${name}`);
  return refuse(
    'UnsupportedPlatform',
    `unsupported platform ${quoted(spelling)}${didYouMean(spelling, known) || `; use one of ${known.join(', ')}`}`,
    at && { value: spelling, at },
  );
}

export function hostPlatform(): Platform {
  const goNames: Record<string, string> = { x64: 'amd64', ia32: '386', ppc64: 'ppc64le' };
  return parsePlatform(goNames[process.arch] ?? process.arch);
}

export function native(platform: Platform): Platforms {
  return { build: platform, target: platform };
}

export function allPlatforms(): Platform[] {
  return [...MACHINES.keys()].map((name) => parsePlatform(name));
}

const APK_ARCHITECTURES = new Map(
  Object.entries({ i686: 'x86', armv5: 'armel', armv6: 'armhf', powerpc64: 'ppc64', powerpc64le: 'ppc64le' }),
);

/** The name of an architecture in lock files, reports and the dist layout. It is the name that APK uses. */
export function packageArchitecture({ machine }: Platform): string {
  return APK_ARCHITECTURES.get(machine) ?? machine;
}

export function platformOfArchitecture(architecture: string): Platform | undefined {
  return allPlatforms().find((platform) => packageArchitecture(platform) === architecture);
}
