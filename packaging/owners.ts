// Collects the entries of `owners` for a packing step, and maps the step's errors back to the lines of those entries.
import type { ExplainedOp } from '../compiler/follow-ups';
import { type Diagnostic, quoted } from '../lib/diagnostics/diagnostics';
import type { Output } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { Owner } from '../recipes/format/apk';
import type { FormatName } from '../recipes/format/format-names';
import { FIRST_FAULT_EXIT_CODE, LAST_FAULT_EXIT_CODE } from './contract/specs';

/**
 * Merges `owners` and `apk.owners`. If both name a path, `apk.owners` wins in an APK and `owners` wins in other
 * formats.
 */
export function ownersIn(format: FormatName, { recipe: { owners, apk } }: Package): Record<string, Owner> {
  const ofApk = apk?.owners ?? [];
  return Object.fromEntries(format === 'apk' ? [...owners, ...ofApk] : [...ofApk, ...owners]);
}

/** The error for each entry of `owners`, in the order of the step's spec. */
export function ownerFaults(format: FormatName, pkg: Package): Diagnostic[] {
  return Object.entries(ownersIn(format, pkg)).map(([path, { place }]) => ({
    code: 'NotPackageable',
    message: `${pkg.name} cannot be packed with this owner for ${quoted(path)}, and the log above says why`,
    at: place,
  }));
}

/** Explains the failure of a packing step, whose exit code picks one of these faults. */
export function explainedByExitCode(output: Output, faults: readonly Diagnostic[]): ExplainedOp[] {
  const explain = (exitCode = 0): Diagnostic[] =>
    faults.filter((_, index) => exitCode <= LAST_FAULT_EXIT_CODE && exitCode === FIRST_FAULT_EXIT_CODE + index);
  return faults.length > 0 ? [{ output, explain }] : [];
}
