import { relative, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import type { Catalog } from '../../recipes/catalog';
import { quoted, refuse, Report } from '../../recipes/diagnostics';
import { isHttpAddress, type FileSource, withoutCredentials } from '../../recipes/format/source';
import { didYouMean } from '../../recipes/nearest';
import { fileSourcesOf } from '../../recipes/package';
import { parsePlatform } from '../../recipes/platform';
import { type Checksums, checksumsOf } from '../download';
import { changedVariables } from '../update/diff';
import { MarkedTree, type Slot } from '../update/origins';
import { type Definition, sourcesReached } from '../update/reach';
import { replaceChecksums, writeAtomically } from '../update/rewrite';
import { openWorkspace, type TreeFlags, type Workspace } from '../workspace';

const ALGORITHMS = ['sha256', 'sha512'] as const;

export async function update(file: string | undefined, variable: string | undefined, flags: TreeFlags): Promise<void> {
  if (file === undefined ? process.stdin.isTTY : variable === undefined)
    refuse('give FILE and VAR, or pipe in `git diff -U0`');
  const workspace = await openWorkspace(flags);
  const targets = new Set(['linux/amd64', 'linux/arm64', workspace.platforms.target.id]);
  const catalogs = [...targets].map((id) =>
    workspace.catalogs.for({ ...workspace.platforms, target: parsePlatform(id) }),
  );
  const report = new Report();
  report.add(workspace.catalogs.errors());
  report.throwErrors();

  const defined = new Map<string, string[]>();
  for (const [path, names] of catalogs.flatMap((catalog) => [...catalog.definitions]))
    defined.set(path, [...(defined.get(path) ?? []), ...names]);
  const definitions =
    file && variable ? [named(file, variable, defined, flags.root)] : inDiff(await text(process.stdin), defined);
  const reached = catalogs.flatMap((catalog) => [
    ...sourcesReached(catalog, workspace.catalogs.buildArgs, definitions),
  ]);
  if (reached.length === 0) return console.error("no source's address depends on what changed");

  const fresh = await download(reached);
  const { originals, edits } = await planEdits(workspace, catalogs, fresh);
  const files = new Map<string, Uint8Array>();
  for (const [path, bytes] of originals) {
    const own = new Map([...edits].filter(([slot]) => slot.path === path).map(([slot, value]) => [slot.offset, value]));
    if (own.size > 0)
      files.set(
        resolve(flags.root, path),
        replaceChecksums(bytes, (old, offset) => own.get(offset) ?? old),
      );
  }
  writeAtomically(files);
  for (const path of files.keys()) console.log(`updated ${relative('.', path)}`);
  if (files.size === 0) console.error('the checksums are up to date');
}

function named(file: string, variable: string, defined: ReadonlyMap<string, string[]>, root: string): Definition {
  const [path, names] =
    [resolve(root, file), resolve(file)].flatMap((full) =>
      [...defined].filter(([known]) => resolve(root, known) === full),
    )[0] ?? refuse(`${quoted(file)} is not the Pkgfile or a vars.yaml of this tree${didYouMean(file, defined.keys())}`);
  return names.includes(variable)
    ? { path, variable }
    : refuse(`${path} does not define ${quoted(variable)}${didYouMean(variable, names)}`);
}

function inDiff(diff: string, defined: ReadonlyMap<string, string[]>): Definition[] {
  const longestFirst = [...defined.keys()].sort((a, b) => b.length - a.length);
  return changedVariables(diff).flatMap(({ path: shown, variable }) => {
    const path = longestFirst.find((known) => `/${shown}`.endsWith(`/${known}`));
    return path && defined.get(path)?.includes(variable) ? [{ path, variable }] : [];
  });
}

async function download(sources: readonly FileSource[]): Promise<Map<string, Checksums>> {
  const report = new Report();
  const results = await checksumsOf(sources.map(({ url }) => url.value).filter(isHttpAddress));
  for (const { url } of sources) {
    const result = results.get(url.value) ?? new Error('it is not an HTTP or HTTPS address');
    if (result instanceof Error)
      report.error(`cannot download ${withoutCredentials(url.value)}: ${result.message}; nothing was written`, url.at);
  }
  report.throwErrors();
  return results as Map<string, Checksums>;
}

/** Finds where each outdated checksum is written. It refuses to change one that another source relies on. */
async function planEdits(
  workspace: Workspace,
  catalogs: readonly Catalog[],
  fresh: ReadonlyMap<string, Checksums>,
): Promise<{ originals: ReadonlyMap<string, Uint8Array>; edits: Map<Slot, string> }> {
  const allSources = (catalog: Catalog): FileSource[] => [...catalog.packages.values()].flatMap(fileSourcesOf);
  const sources = catalogs.flatMap(allSources);
  const marked = new MarkedTree(
    new Set(
      sources.filter(({ url }) => fresh.has(url.value)).flatMap(({ sha256, sha512 }) => [sha256.value, sha512.value]),
    ),
  );
  const markedCatalogs = await marked.load(workspace);
  const twins = catalogs.flatMap(({ platforms }) => allSources(markedCatalogs.for(platforms)));

  const report = new Report();
  const claims = new Map<Slot, { value: string; source: FileSource }>();
  const edits = new Map<Slot, string>();
  for (const [index, source] of sources.entries()) {
    for (const algorithm of ALGORITHMS) {
      const { value: old, at } = source[algorithm];
      const value = fresh.get(source.url.value)?.[algorithm] ?? old;
      const slot =
        twins.length === sources.length ? marked.slots.get(twins[index]?.[algorithm].value ?? '') : undefined;
      const claim = slot && claims.get(slot);
      if (!slot && value !== old)
        report.error(`this ${algorithm} is computed, so it cannot be updated; it should be ${value}`, at);
      if (claim && claim.value !== value) {
        const urls = [source, claim.source].map(({ url }) => withoutCredentials(url.value)).join(' and ');
        report.error(`${urls} differ, but share one ${algorithm} in ${slot.path}; nothing was written`, at, [
          claim.source[algorithm].at,
        ]);
      }
      if (slot) claims.set(slot, { value, source });
      if (slot && value !== old) edits.set(slot, value);
    }
  }
  report.throwErrors();
  return { originals: marked.originals, edits };
}
