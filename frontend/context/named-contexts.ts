import { file } from '../../llb/file';
import { image, ociLayout } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { parseIgnoreFile } from '../../recipes/load/ignore-file';
import { familiarReference, normalizeReference } from '../../recipes/format/image-reference';
import type { Platform } from '../../recipes/format/platform';
import { ignoreFileOf, localFolder, readIgnoreFile } from './build-context';
import type { Gateway } from '../../daemon/gateway';
import type { Options } from '../options';
import { remoteContext } from './remote';
import { patternFor } from '../../compiler/package-files';

/** Opens a context for a platform. If `paths` is given, the other files may be left out. */
type Opener = (platform: Platform, paths?: readonly string[]) => State;

/** The contexts that `--build-context` and bake's `contexts` provide. */
export class NamedContexts {
  constructor(private readonly openers: ReadonlyMap<string, Opener>) {}

  get isEmpty(): boolean {
    return this.openers.size === 0;
  }

  readonly find = (name: string, platform: Platform): State | undefined => {
    const key = this.keyOf(name, platform);
    return key === undefined ? undefined : this.openers.get(key)?.(platform);
  };

  /**
   * Returns a context with at least the given files. If the context is a local folder, only those files are uploaded.
   */
  withPaths(name: string, platform: Platform, paths: readonly string[]): State | undefined {
    return this.openers.get(this.keyOf(name, platform) ?? '')?.(platform, paths);
  }

  /** Returns a copy without the contexts that `find` gives for these names and platforms. */
  without(taken: readonly { readonly name: string; readonly platform: Platform }[]): NamedContexts {
    const keys = new Set(taken.map(({ name, platform }) => this.keyOf(name, platform)));
    return new NamedContexts(new Map([...this.openers].filter(([key]) => !keys.has(key))));
  }

  private keyOf(name: string, platform: Platform): string | undefined {
    if (this.isEmpty) return undefined;
    return [name, familiarReference(name), name.toLowerCase()]
      .flatMap((key) => [`${key}::${platform.id}`, key])
      .find((key) => this.openers.has(key));
  }
}

export async function openNamedContexts(
  gateway: Gateway,
  options: Options,
  inputs: ReadonlyMap<string, State>,
): Promise<NamedContexts> {
  const open = async (name: string, value: string): Promise<Opener> => {
    const [, scheme, rest = ''] = /^([\w-]+):(?:\/\/)?(.*)$/s.exec(value) ?? [];
    const meta = { name: `[context ${name}] load` };
    const unusable = (): never => refuse('BadOption', `the build context ${quoted(name)} cannot be ${quoted(value)}`);
    switch (scheme) {
      case 'local': {
        const ignoreFile = await readIgnoreFile(ignoreFileOf(gateway, options, rest));
        const exclude = ignoreFile && parseIgnoreFile(ignoreFile.path, ignoreFile.bytes);
        return (_platform, paths) => {
          if (paths) return localFolder(options, rest, `files of ${name}`, { exclude, follow: paths.map(patternFor) });
          // The upload is copied, because a copy is cached by its content, while an upload has a new cache key in
          // every build.
          const upload = localFolder(options, rest, `context ${name}`, { exclude });
          return file(SCRATCH, [{ copy: upload, from: '/', to: '/' }], meta);
        };
      }
      case 'docker-image':
        if (rest === 'scratch') return () => SCRATCH;
        return (platform) =>
          image(
            { reference: normalizeReference(rest) ?? unusable(), platform, resolveMode: options.build().resolveMode },
            meta,
          );
      case 'oci-layout': {
        const [, store = '', digest] = /^([^:@]+)(?::[^@]*)?(@.+)$/.exec(rest) ?? unusable();
        return (platform) =>
          ociLayout(
            { reference: `docker.io/library/context${digest}`, platform, session: options.session(), store },
            meta,
          );
      }
      case 'input':
        return () => (inputs.has(rest) ? (inputs.get(rest) ?? SCRATCH) : unusable());
      default:
        return () => remoteContext(value) ?? unusable();
    }
  };
  const entries = [...options.withPrefix('context:')].map(
    async ([name, value]) => [name, await open(name, value)] as const,
  );
  return new NamedContexts(new Map(await Promise.all(entries)));
}
