// The `fetch` and `git-checkout` steps of a melange file, with their inputs worked out.
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { platformOfArchitecture } from '../../recipes/format/platform';
import { MelangeFiles } from '../../recipes/melange/files';
import { compileFile, runs } from '../../recipes/melange/compile';
import type { CompiledStep } from '../../recipes/melange/compile-steps';
import type { MelangeFile } from '../../recipes/melange/format/file';
import { architecturesOf } from '../../recipes/melange/summary';

export interface MelangeDownload {
  readonly kind: 'fetch' | 'git-checkout';
  /** A key that identifies the step across versions of the file. */
  readonly key: string;
  readonly url: LocatedString;
  /** A checkout's `tags/NAME` or `heads/NAME`. */
  readonly ref?: string;
  /** The expected checksums or commit, by the names `sha256`, `sha512` and `commit`. */
  readonly pins: ReadonlyMap<string, LocatedString>;
  readonly hasCherryPicks: boolean;
}

function downloadsIn(steps: readonly CompiledStep[], path: string): MelangeDownload[] {
  return steps.flatMap((step, index): MelangeDownload[] => {
    const [key, kind] = [`${path}/${index}`, step.isBuiltIn ? step.uses?.value : undefined];
    if (!runs(step)) return [];
    if (kind !== 'fetch' && kind !== 'git-checkout') return downloadsIn(step.children, key);
    const given = new Map([...step.values].filter(([, { value }]) => value));
    const pins = ['sha256', 'sha512', 'commit'].flatMap((name) => {
      const pin = given.get(`expected-${name}`);
      return pin ? [[name, pin] as const] : [];
    });
    const [tag, branch] = [given.get('tag'), given.get('branch')];
    const url = given.get(kind === 'fetch' ? 'uri' : 'repository') as LocatedString;
    const ref = tag ? `tags/${tag.value}` : branch && `heads/${branch.value}`;
    return [{ kind, key, url, ref, pins: new Map(pins), hasCherryPicks: given.has('cherry-picks') }];
  });
}

/** The downloads of a file's builds and tests, for amd64, arm64 and the architectures that the file lists. */
export function melangeDownloads(file: MelangeFile, { library, tree }: MelangeFiles): MelangeDownload[] {
  const listed = architecturesOf(file).map(({ value }) => value);
  const platforms = (listed.length > 0 ? listed : ['x86_64', 'aarch64']).flatMap(
    (name) => platformOfArchitecture(name) ?? [],
  );
  const options = tree.pkgfile?.melange?.options.map(({ value }) => value) ?? [];
  const diagnostics = new Diagnostics();
  const downloads = platforms.flatMap((platform) =>
    compileFile(
      file,
      { platform, library, environment: new Map(), options, skipsScripts: true },
      diagnostics,
    ).members.flatMap(({ steps, test }, index) => [
      ...downloadsIn(steps, `${platform.id}/${index}`),
      ...downloadsIn(test?.steps ?? [], `${platform.id}/${index}/test`),
    ]),
  );
  diagnostics.throwErrors();
  return downloads;
}
