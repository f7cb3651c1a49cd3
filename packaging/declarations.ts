// Collects the owners, services and similar declarations for a packing step, and maps the step's errors back to their
// lines.
import type { ExplainedOp } from '../compiler/follow-ups';
import { type Diagnostic, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import type { Output } from '../llb/state';
import { isDebugPackage, type Package } from '../recipes/expand/package';
import { ownersIn, setupOf } from '../recipes/expand/setup';
import type { FormatName } from '../recipes/format/format-names';
import { DECLARING_KEYS, type DeclaringKey } from './contract/declarations';
import { type FilesSpec, FIRST_FAULT_EXIT_CODE, LAST_FAULT_EXIT_CODE } from './contract/specs';

/** The fields of a packing step's spec that every format takes from the same keys. */
export function declarationsOf(pkg: Package): Pick<FilesSpec, 'setup' | 'config' | 'isDebug'> {
  const { config } = pkg.recipe;
  return {
    setup: setupOf(pkg),
    config: config.length > 0 ? config.map(({ value }) => value) : undefined,
    isDebug: isDebugPackage(pkg) || undefined,
  };
}

/** The error for each entry that a packing step may find at fault, in the order in which the step numbers them. */
export function declarationFaults(format: FormatName, pkg: Package): Diagnostic[] {
  const { services, alternatives, config } = pkg.recipe;
  const entries: Record<DeclaringKey, readonly LocatedString[]> = {
    owners: Object.entries(ownersIn(format, pkg)).map(([path, { place }]) => ({
      value: `cannot be packed with this owner for ${quoted(path)}, and the log above says why`,
      at: place,
    })),
    services: services.map(({ unit, openrc, at }) =>
      format === 'apk'
        ? { value: `does not ship the executable OpenRC script etc/init.d/${openrc?.value}`, at: openrc?.at ?? at }
        : { value: `does not ship the unit usr/lib/systemd/system/${unit?.value}`, at: unit?.at ?? at },
    ),
    alternatives: alternatives.map(({ link, path }) => ({
      value: `must ship ${path.value}, and must not ship the link ${link.value}`,
      at: path.at,
    })),
    config: config.map(({ value, at }) => ({ value: `has no regular file that matches ${quoted(value)}`, at })),
  };
  return DECLARING_KEYS.flatMap((key) => entries[key]).map(({ value, at }) => ({
    code: 'NotPackageable',
    message: `${pkg.name} ${value}`,
    at,
  }));
}

/** Explains the failure of a packing step, whose exit code picks one of these faults. */
export function explainedByExitCode(output: Output, faults: readonly Diagnostic[]): ExplainedOp[] {
  const explain = (exitCode = 0): Diagnostic[] =>
    faults.filter((_, index) => exitCode <= LAST_FAULT_EXIT_CODE && exitCode === FIRST_FAULT_EXIT_CODE + index);
  return faults.length > 0 ? [{ output, explain }] : [];
}
