// The names that a `${{…}}` substitution can use in a melange file.
import { refuse } from '../../lib/diagnostics/diagnostics';
import { LimitError } from '../../lib/diagnostics/limits';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Budget } from '../../lib/template/budget';
import { type Bytes, toBytes, toText } from '../../lib/template/bytes';
import { replaceMatches } from '../../lib/template/functions/regex';
import { packageArchitecture, type Platform } from '../format/platform';
import type { MelangeFile } from './format/file';
import type { Names, Substituter } from './substitution';

export const WORKSPACE = '/home/build';
const OUTPUTS = `${WORKSPACE}/melange-out`;

export const outputOf = (name: string): string => `${OUTPUTS}/${name}`;

/** The start of each machine's triplet for GNU and for Rust, where that is not `MACHINE-unknown`. */
const TRIPLETS: Partial<Record<string, readonly [gnu: string, rust: string]>> = {
  x86_64: ['x86_64-pc', 'x86_64-unknown'],
  i686: ['i486-pc', 'i686-unknown'],
  armv6: ['arm-unknown', 'armv6-unknown'],
  armv7: ['armv7l-unknown', 'armv7-unknown'],
  s390x: ['s390x-ibm', 's390x-unknown'],
};

export function platformNames(platform: Platform): [string, string][] {
  const { machine, architecture, id } = platform;
  const [gnu, rust] = TRIPLETS[machine] ?? [`${machine}-unknown`, `${machine}-unknown`];
  const triplet = (start: string, libc: string): string =>
    `${start}-linux-${libc}${architecture === 'arm' ? 'eabihf' : ''}`;
  return [
    ['build.arch', packageArchitecture(platform)],
    ['build.goarch', architecture === 'arm' ? id.replace('linux/', '') : architecture],
    ...Object.entries({ gnu, rust }).flatMap(([tools, start]): [string, string][] => [
      [`host.triplet.${tools}`, triplet(start, 'gnu')],
      [`cross.triplet.${tools}.glibc`, triplet(start, 'gnu')],
      [`cross.triplet.${tools}.musl`, triplet(start, 'musl')],
    ]),
  ];
}

export function packageNames({ name, version, epoch }: MelangeFile['package']): [string, string][] {
  return [
    ['package.name', name.value],
    ['package.version', version.value],
    ['package.epoch', String(epoch)],
    ['package.full-version', `${version.value}-r${epoch}`],
  ];
}

export function folderNames({ package: { name }, subpackages }: MelangeFile): [string, string][] {
  return [
    ['package.srcdir', WORKSPACE],
    ['targets.outdir', OUTPUTS],
    ['targets.destdir', outputOf(name.value)],
    ['targets.contextdir', outputOf(name.value)],
    ['context.name', name.value],
    ...[name, ...subpackages.map((part) => part.name)].map(({ value }): [string, string] => [
      `targets.package.${value}`,
      outputOf(value),
    ]),
  ];
}

export function subpackageNames(name: string): Map<string, string> {
  return new Map([
    ['subpkg.name', name],
    ['context.name', name],
    ['targets.subpkgdir', outputOf(name)],
    ['targets.contextdir', outputOf(name)],
  ]);
}

const bytesOf = (text: LocatedString | undefined): Bytes => toBytes(text?.value ?? '');

/**
 * Returns the file's `vars` and the results of its `var-transforms`, each under the name `vars.NAME`. `known` has the
 * other names that a transform may use.
 */
export function variablesOf(
  file: Pick<MelangeFile, 'vars' | 'var-transforms'>,
  known: Names,
  substituter: Substituter,
  budget: Budget,
): Map<string, LocatedString> {
  const variables = new Map(Array.from(file.vars, ([name, text]) => [`vars.${name}`, text]));
  const names = {
    get: (name: string) => variables.get(name)?.value ?? known.get(name),
    keys: () => [...variables.keys(), ...known.keys()],
  };
  for (const { from, match, replace, to, at } of file['var-transforms']) {
    const text = bytesOf(from && substituter.late(from, names));
    try {
      const value = toText(replaceMatches(bytesOf(match), text, bytesOf(replace), budget));
      variables.set(`vars.${to.value}`, { value, at: replace?.at ?? at });
    } catch (error) {
      refuse(error instanceof LimitError ? 'OverLimit' : 'BadValue', (error as Error).message, match ?? at);
    }
  }
  return variables;
}
