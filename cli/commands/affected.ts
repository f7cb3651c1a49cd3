import { compileWithPackaging } from '../../packaging/graph/products';
import { assumedRoots } from '../compare/assumed-roots';
import { imageConfig } from '../../compiler/image-config';
import { file } from '../../llb/file';
import { local } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import { buildsFor } from '../../recipes/plan/buildable';
import { InputError, Diagnostics } from '../../diagnostics/diagnostics';
import { renderTemplates } from '../../recipes/plan/prepare';
import { native, parsePlatform } from '../../recipes/format/platform';
import { Resolver } from '../../recipes/plan/resolve';
import { plainValues } from '../../recipes/expand/variables';
import { withCheckout } from '../git';
import { folderDigests, offlineOptions } from '../offline';
import { loadPackages, openWorkspace, type TreeFlags, type Workspace } from '../workspace';

export async function affected(flags: TreeFlags & { readonly since: string; readonly json?: boolean }): Promise<void> {
  const workspace = await openWorkspace(flags);
  const diagnostics = new Diagnostics();
  const now = await fingerprints(workspace, flags, diagnostics);
  diagnostics.throwErrors();
  // What did not load or exist then has no fingerprint, and so counts as affected.
  const before = await withCheckout(flags.root, flags.since, (root) =>
    openWorkspace({ ...flags, root, debug: false })
      .then((old) => fingerprints(old, flags, new Diagnostics()))
      .catch((error: unknown) => {
        if (error instanceof InputError) return new Map<string, string>();
        throw error;
      }),
  );
  const wanted = flags.target === undefined ? now : loadPackages(workspace, flags.target);
  const names = [...now.keys()].filter((name) => wanted.has(name) && now.get(name) !== before.get(name)).sort();
  process.stdout.write(flags.json ? `${JSON.stringify(names)}\n` : names.map((name) => `${name}\n`).join(''));
}

/** Fingerprints each package by the digests of its graph. A hash of the package's folder stands in for the upload. */
async function fingerprints(
  workspace: Workspace,
  flags: TreeFlags,
  diagnostics: Diagnostics,
): Promise<Map<string, string>> {
  const { catalogs } = workspace;
  const resolver = new Resolver(catalogs, diagnostics);
  const roots = (flags.targetPlatform ? [flags.targetPlatform] : ['linux/amd64', 'linux/arm64']).flatMap((id) => {
    const platforms = flags.buildPlatform
      ? { ...workspace.platforms, target: parsePlatform(id) }
      : native(parsePlatform(id));
    return catalogs
      .for(platforms)
      .names()
      .flatMap((name) => resolver.find('target', name, platforms) ?? [])
      .filter(buildsFor);
  });
  for (const pkg of roots) resolver.add(pkg);
  const rendered = await renderTemplates(catalogs, [...resolver.stages.keys()], diagnostics);
  diagnostics.errors.unshift(...catalogs.errors());

  const digestOf = folderDigests(workspace);
  const context = (pkg: Package): State => local({ name: 'context', sharedKey: '', unique: digestOf(pkg) });
  const stages = Array.from(resolver.stages.values(), (stage) => ({ ...stage, files: rendered.get(stage.pkg) ?? [] }));
  const compiled = compileWithPackaging(
    { stages, runtimeInputs: resolver.runtimeInputs },
    {
      ...offlineOptions(workspace),
      ...assumedRoots(workspace),
      context,
      ownImage: () => file(SCRATCH, [{ mkdir: '/' }]),
    },
  );
  const labels = plainValues(catalogs.tree.pkgfile?.labels);
  const result = new Map<string, string>();
  for (const pkg of roots) {
    const { checks = [], downloads = [] } = compiled.stages.get(pkg) ?? {};
    const digests = [
      ...[compiled.results.files(pkg), ...checks].map((output) => output?.vertex.digest),
      ...downloads.map(({ source }) => source.kind === 'file' && source.sha512?.value),
    ];
    result.set(
      pkg.name,
      (result.get(pkg.name) ?? '') + JSON.stringify([digests, imageConfig(pkg, labels), metadataOf(pkg)]),
    );
  }
  return result;
}

/** The values that change a package's APK or report, though they leave its build alone. */
function metadataOf({ recipe, dependencies }: Package): unknown[] {
  const runtime = dependencies.filter((dependency) => dependency.runtime).map(({ name }) => name);
  return [
    recipe.release,
    JSON.stringify(recipe.apk, (key, value: unknown) =>
      key === 'at' || key === 'given' ? undefined : value instanceof Map ? [...value] : value,
    ),
    recipe.checks?.allow,
    [recipe.scan?.ignoreNeeds, recipe.scan?.ignoreProvides].map((patterns = []) => patterns.map(({ value }) => value)),
    ...[recipe.version, recipe.description, recipe.license, recipe.url, ...runtime].map((text) => text?.value),
  ];
}
