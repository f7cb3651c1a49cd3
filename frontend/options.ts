import { isIP } from 'node:net';
import { optionsFromBuildArgs, parseFlag } from '../compiler/build-args';
import type { BuildOptions } from '../compiler/options';
import type { CacheImport } from '../generated/messages';
import type { ExtraHost, Network, Resources, Ulimit } from '../llb/exec';
import { quoted, refuse } from '../lib/diagnostics/diagnostics';
import { parsePlatform, type Platform } from '../recipes/format/platform';

/** The options of one build, under the names that Docker's clients use. */
export class Options {
  private constructor(
    private readonly values: ReadonlyMap<string, string>,
    private readonly defaultSession: string,
  ) {}

  static fromEnvironment(environment: NodeJS.ProcessEnv): Options {
    const pairs = Object.entries(environment).flatMap(([name, pair]) =>
      name.startsWith('BUILDKIT_FRONTEND_OPT_') ? [pair ?? ''] : [],
    );
    return new Options(new Map(pairs.sort().map(splitPair)), environment.BUILDKIT_SESSION_ID ?? '');
  }

  get(name: string): string | undefined {
    return this.values.get(name);
  }

  withPrefix(prefix: string): Map<string, string> {
    const matching = [...this.values].filter(([name]) => name.startsWith(prefix));
    return new Map(matching.map(([name, value]) => [name.slice(prefix.length), value]));
  }

  /** The session that serves the local folder of this name. */
  session(localName = ''): string {
    return this.get(`local-sessionid:${localName}`) ?? this.defaultSession;
  }

  flag(name: string): boolean | undefined {
    return parseFlag(name.replace('build-arg:', ''), this.get(name));
  }

  /** These options with one value replaced. */
  with(name: string, value: string): Options {
    return new Options(new Map([...this.values, [name, value]]), this.defaultSession);
  }

  get buildArgs(): Map<string, string> {
    return this.withPrefix('build-arg:');
  }

  platforms(fallback: Platform): Platform[] {
    const asked = this.list('platform').map((spelling) => parsePlatform(spelling));
    return asked.length > 0 ? [...new Map(asked.map((platform) => [platform.id, platform])).values()] : [fallback];
  }

  /** Whether the result is an index of images, and not one image. */
  isMultiPlatform(platformCount: number): boolean {
    const asked = this.flag('build-arg:BUILDKIT_MULTI_PLATFORM') ?? this.flag('multi-platform');
    if (asked === false && platformCount > 1)
      refuse('BadOption', 'several platforms are asked for, but BUILDKIT_MULTI_PLATFORM is off');
    return asked ?? platformCount > 1;
  }

  cacheImports(): CacheImport[] {
    const registries = this.list('cache-from').map((ref) => ({ type: 'registry', attributes: { ref } }));
    try {
      const entries = JSON.parse(this.get('cache-imports') || '[]') as {
        Type: string;
        Attrs?: Record<string, string>;
      }[];
      return [...entries.map(({ Type, Attrs }) => ({ type: Type, attributes: Attrs })), ...registries];
    } catch {
      return refuse('BadOption', 'the option cache-imports must be a JSON list');
    }
  }

  build(): BuildOptions {
    const fromArgs = optionsFromBuildArgs(this.buildArgs);
    const resolveMode = this.get('image-resolve-mode');
    const shmSize = this.get('shm-size') || '0';
    return {
      ...fromArgs,
      noCache: this.get('no-cache') === '' ? 'all' : new Set(this.list('no-cache')),
      resolveMode: resolveMode === 'default' ? undefined : resolveMode,
      network: parseNetwork(this.get('force-network-mode')),
      shmSize: /^\d+$/.test(shmSize)
        ? Number(shmSize)
        : refuse('BadOption', `shm-size must be a number of bytes, not ${quoted(shmSize)}`),
      container: {
        ...fromArgs.container,
        extraHosts: this.list('add-hosts').map(parseHost),
        ulimits: this.list('ulimit').map(parseUlimit),
        hostname: this.get('build-arg:BUILDKIT_SANDBOX_HOSTNAME') ?? this.get('hostname'),
        cgroupParent: this.get('cgroup-parent'),
        resources: this.resources(),
      },
    };
  }

  /** The limits that buildx passes for `--resource`. */
  private resources(): Resources | undefined {
    const checked = (name: string, form: RegExp, expected: string): string | undefined => {
      const value = this.get(name) || undefined;
      return value === undefined || form.test(value)
        ? value
        : refuse('BadOption', `${name} must be ${expected}, not ${quoted(value)}`);
    };
    const amount = (name: string): string | undefined => checked(name, /^[1-9]\d{0,17}$/, 'a positive number');
    const numbers = (name: string): string | undefined =>
      checked(name, /^\d+(-\d+)?(,\d+(-\d+)?)*$/, 'a list such as 0-3,6');
    const resources = {
      memory: amount('memory'),
      memoryAndSwap: checked('memswap', /^(-1|[1-9]\d{0,17})$/, 'a positive number, or -1 for no limit'),
      cpuShares: amount('cpushares'),
      cpuPeriod: amount('cpuperiod'),
      cpuQuota: amount('cpuquota'),
      cpus: numbers('cpusetcpus'),
      memoryNodes: numbers('cpusetmems'),
    };
    return Object.values(resources).some(Boolean) ? resources : undefined;
  }

  private list(name: string): string[] {
    return (this.get(name) ?? '').split(',').filter(Boolean);
  }
}

function splitPair(pair: string): [string, string] {
  const [name = '', ...rest] = pair.split('=');
  return [name, rest.join('=')];
}

function parseNetwork(mode: string | undefined): Network {
  if (mode === 'none' || mode === 'host') return mode;
  return !mode || mode === 'sandbox' || mode === 'default'
    ? 'default'
    : refuse('BadOption', `unknown network mode ${quoted(mode)}`);
}

function parseHost(pair: string): ExtraHost {
  const [host, address] = splitPair(pair.toLowerCase());
  return isIP(address) ? { host, address } : refuse('BadOption', `add-hosts takes HOST=ADDRESS, not ${quoted(pair)}`);
}

function parseUlimit(pair: string): Ulimit {
  const [, name, soft, hard = soft] =
    /^(\w+)=(-?\d+)(?::(-?\d+))?$/.exec(pair) ??
    refuse('BadOption', `ulimit takes NAME=SOFT[:HARD], not ${quoted(pair)}`);
  return { name, soft: Number(soft), hard: Number(hard) };
}
