import { type Built, built } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import type { Output } from '../../llb/state';
import { declaredDepends, mainOf, type Package } from '../../recipes/expand/package';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { PackSpec } from '../contract/specs';
import { report } from '../report';
import { packagingStep } from '../step';

function declaredKeys({
  recipe: { apk, owners },
  maintainer,
  commit,
}: Package): Pick<PackSpec, 'provides' | 'more' | 'scripts' | 'owners'> {
  if (!apk)
    return {
      more: maintainer === undefined ? undefined : { maintainer },
      owners: owners.size > 0 ? Object.fromEntries(owners) : undefined,
    };
  const values = (all: readonly LocatedString[]): string[] => all.map(({ value }) => value);
  const scripts = Array.from(
    apk.scripts?.given.keys() ?? [],
    (name) => [name, apk.scripts?.[name]?.value ?? ''] as const,
  );
  return {
    provides: values(apk.provides),
    more: {
      replaces: values(apk.replaces),
      provider_priority: apk.providerPriority,
      replaces_priority: apk.replacesPriority,
      triggers: values(apk.triggers).join(' ') || undefined,
      maintainer,
      commit: commit?.replace(/\s+/g, ' '),
    },
    scripts: Object.fromEntries(scripts.sort(([a], [b]) => (a < b ? -1 : 1))),
    owners: Object.fromEntries([...owners, ...apk.owners]),
  };
}

export function pack(pkg: Package, compiled: CompiledStages): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const { url, license } = pkg.recipe;
  const scanned = report(pkg, compiled);
  const accounts = pkg.fileOwners === 'root' ? undefined : compiled.builds.get(mainOf(pkg))?.root;
  const { out } = packagingStep(
    'pack',
    (mount) => ({
      root: mount.read(compiled.results.files(pkg)),
      report: mount.read(scanned.state),
      accounts: accounts ? mount.part(accounts, '/etc') : undefined,
      origin: mainOf(pkg).name,
      url: url?.value,
      license: license?.value,
      depends: declaredDepends(pkg),
      time: context.options.sourceDateEpoch ?? pkg.defaultTime,
      fileOwners: pkg.fileOwners,
      fileCapabilities: pkg.fileCapabilities,
      followsMelange: pkg.scanRules !== 'own',
      ...declaredKeys(pkg),
    }),
    context.progress.work('pack', 'APK', pkg.at),
    context,
  );
  return built(out, [scanned]);
}
