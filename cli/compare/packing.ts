// Identifies packaging steps by their specs, so that every key which a step reads is compared.
import { createHash } from 'node:crypto';
import { built } from '../../compiler/follow-ups';
import type { CompiledStages } from '../../compiler/stages';
import { file } from '../../llb/file';
import { type Output, SCRATCH } from '../../llb/state';
import { FORMATS } from '../../packaging/formats';
import type { Catalog } from '../../recipes/catalog';
import type { Package } from '../../recipes/expand/package';
import { FORMAT_NAMES, type FormatName } from '../../recipes/format/format-names';

/**
 * Returns the formats in which a distribution's packages are packed: the distribution's own format, and the formats of
 * the roots that its recipes ask for.
 */
export function formatsIn({ scope, ownPackages, melange }: Catalog): FormatName[] {
  const kinds = [...ownPackages.values()].flatMap(({ rootKind, dependencies, verify }) => [
    rootKind,
    verify?.installsIn?.kind,
    ...[...dependencies, ...(verify?.dependencies ?? [])].map(({ kind }) => kind),
  ]);
  const { format } = scope.distribution;
  return FORMAT_NAMES.filter(
    (name) => (format ?? name) === name || kinds.includes(name) || (melange && name === 'apk'),
  );
}

const STAND_IN = file(SCRATCH, [{ mkdir: '/' }]) as Output;

/**
 * Hashes the specs of the packaging steps that `compile` creates. The steps are compiled without files or inputs, so a
 * change in another package cannot alter the hash.
 */
export function digestOfSpecs(compiled: CompiledStages, compile: (isolated: CompiledStages) => unknown): string {
  const specs: unknown[] = [];
  compile({
    ...compiled,
    options: { ...compiled.options, recordSpec: (spec): Output => (specs.push(spec), STAND_IN) },
    results: { files: () => SCRATCH, root: () => SCRATCH, image: () => built(SCRATCH) },
    planned: new Map(),
    runtimeInputs: new Map(),
    builds: new Map(),
  });
  return createHash('sha256').update(JSON.stringify(specs)).digest('base64');
}

/**
 * Identifies how a package is packed, as far as a dependent's build root can see. A build root does not show the
 * description, and the linter's settings change no file, so both are left out of the digest and returned separately.
 */
export function packingOf(
  pkg: Package,
  formats: readonly FormatName[],
  compiled: CompiledStages,
): { relations: string; description: unknown; linter: unknown } {
  const { description, url, checks, ...recipe } = pkg.recipe;
  const { maintainer, commit, melangeScan, distribution } = pkg;
  const seen: Package = {
    ...pkg,
    recipe: { ...recipe, description: undefined, url: undefined, checks: undefined },
    maintainer: undefined,
    commit: undefined,
    melangeScan: melangeScan && { ...melangeScan, onlyWarn: [] },
    // A package without a version has no release, so the distribution's release suffix does not affect it.
    distribution: recipe.version ? distribution : { ...distribution, releaseSuffix: undefined },
  };
  return {
    relations: digestOfSpecs(compiled, (isolated) => formats.map((name) => FORMATS[name].pack(seen, isolated))),
    description: [description, url, maintainer, commit, compiled.planned.get(pkg)?.changelog],
    linter: [checks, melangeScan?.onlyWarn],
  };
}
