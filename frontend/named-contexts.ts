import type { CompileOptions } from '../compiler/options';
import { file } from '../llb/file';
import { image, ociLayout } from '../llb/source';
import { SCRATCH, type State } from '../llb/state';
import { quoted, refuse } from '../recipes/diagnostics';
import { parseIgnoreFile } from '../recipes/ignore-file';
import { familiarReference, normalizeReference } from '../recipes/image-reference';
import type { Platform } from '../recipes/platform';
import { ignoreFileOf, localFolder, readIgnoreFile } from './build-context';
import type { Gateway } from './gateway';
import type { Options } from './options';
import { remoteContext } from './remote';

type Opener = (platform: Platform) => State;

/** What `--build-context` and bake's `contexts` provide. */
export async function openNamedContexts(
  gateway: Gateway,
  options: Options,
  inputs: ReadonlyMap<string, State>,
): Promise<CompileOptions['namedContext']> {
  const open = async (name: string, value: string): Promise<Opener> => {
    const [, scheme, rest = ''] = /^([\w-]+):(?:\/\/)?(.*)$/s.exec(value) ?? [];
    const notes = { name: `[context ${name}] load` };
    const unusable = (): never => refuse(`the build context ${quoted(name)} cannot be ${quoted(value)}`);
    switch (scheme) {
      case 'local': {
        const ignoreFile = await readIgnoreFile(ignoreFileOf(gateway, options, rest));
        const exclude = ignoreFile && parseIgnoreFile(ignoreFile.path, ignoreFile.bytes);
        // A copy's cache key is its content, where that of an upload is new in every build.
        return () =>
          file(
            SCRATCH,
            [{ copy: localFolder(options, rest, `context ${name}`, { exclude }), from: '/', to: '/' }],
            notes,
          );
      }
      case 'docker-image':
        if (rest === 'scratch') return () => SCRATCH;
        return (platform) =>
          image(
            { reference: normalizeReference(rest) ?? unusable(), platform, resolveMode: options.build().resolveMode },
            notes,
          );
      case 'oci-layout': {
        const [, store = '', digest] = /^([^:@]+)(?::[^@]*)?(@.+)$/.exec(rest) ?? unusable();
        return (platform) =>
          ociLayout(
            { reference: `docker.io/library/context${digest}`, platform, session: options.session(), store },
            notes,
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
  const openers = new Map(await Promise.all(entries));
  return (name, platform) => {
    if (openers.size === 0) return undefined;
    const keys = [name, familiarReference(name), name.toLowerCase()].flatMap((key) => [`${key}::${platform.id}`, key]);
    return keys.map((key) => openers.get(key)).find(Boolean)?.(platform);
  };
}
