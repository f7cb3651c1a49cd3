import type { LocatedString } from '../../lib/diagnostics/place';
import type { Platforms } from '../format/platform';
import { type Bytes, toBytes, toText } from '../../lib/template/bytes';
import { Dict } from '../../lib/template/values';

/** The variables that both templates and instructions get. */
export function builtinVariables({ build, target }: Platforms): Map<string, string> {
  const flags = target.architecture === 'amd64' ? '-O2 -g0 -march=x86-64-v2 -mtune=generic' : '-O2 -g0';
  const buildTriple = `${build.machine}-linux-${build.libc}`;
  return new Map([
    ['LDFLAGS', '-s'],
    ['VENDOR', 'talos'],
    ['SYSROOT', '/talos'],
    ['TOOLCHAIN', '/toolchain'],
    ['PATH', '/toolchain/bin:/bin:/usr/bin:/sbin:/usr/sbin'],
    ['BUILD', buildTriple],
    ['HOST', buildTriple],
    ['ARCH', target.machine],
    ['TARGET', `${target.machine}-talos-linux-${target.libc}`],
    ['CFLAGS', flags],
    ['CXXFLAGS', flags],
  ]);
}

export const BUILD_ARG_PREFIX = 'BUILD_ARG_';

/** The variables that one folder's templates see. */
export class Variables {
  /** The variables in the form that templates read. */
  readonly data: Dict;

  constructor(
    /** The language of the templates that read the variables. */
    readonly language: 'go' | 'handlebars' = 'go',
    private readonly bytes: Map<Bytes, Bytes> = new Map(),
  ) {
    this.data = new Dict(bytes, 'string', 'types.Variables');
  }

  with(overrides: Iterable<readonly [string, string]>): Variables {
    const bytes = new Map(this.bytes);
    for (const [name, value] of overrides) bytes.set(toBytes(name), toBytes(value));
    return new Variables(this.language, bytes);
  }

  get(name: string): string | undefined {
    const value = this.bytes.get(toBytes(name));
    return value && toText(value);
  }

  names(): string[] {
    return Array.from(this.bytes.keys(), toText);
  }
}

export function plainValues(texts: ReadonlyMap<string, LocatedString> | undefined): Map<string, string> {
  return new Map(Array.from(texts ?? [], ([name, text]) => [name, text.value]));
}
