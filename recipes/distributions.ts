import { Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import { DEFAULT_DISTRIBUTION, type Distribution, type WrittenDistribution } from './format/distribution';
import { FORMAT_NAMES, type FormatName } from './format/format-names';
import { NO_MIRRORS } from '../lib/net/mirrors';
import type { Pkgfile } from './format/pkgfile';
import type { Sections } from './format/sections';
import type { Withdrawal } from './format/withdrawn';
import { FORMAT_RULES } from './package-formats';

/**
 * Merges a distribution's section for a format (`inner`) into the Pkgfile's section (`outer`). The distribution's keys
 * win.
 */
function sectionOf(
  format: FormatName,
  outer: Sections,
  inner: Sections,
  folder: string | undefined,
): Sections[FormatName] {
  const [base, own] = [outer[format], inner[format]];
  if (!base || !own) return own;
  const overrides = Object.entries(own).filter(([key]) => (own.given as ReadonlyMap<string, unknown>).has(key));
  // The whole output is copied to `published`, so a distribution's subfolder of the output is also a subfolder of
  // `published`.
  const published =
    folder && base.published ? { ...base.published, value: `${base.published.value}/${folder}` } : base.published;
  return { ...base, published, ...Object.fromEntries(overrides), at: own.at };
}

/** The distributions of a tree. A tree that names none has one, which is made of the Pkgfile's own sections. */
export function distributionsOf(
  pkgfile: Pkgfile | undefined,
  diagnostics = new Diagnostics(),
  withdrawn: readonly Withdrawal[] = [],
): readonly [Distribution, ...Distribution[]] {
  const sections = Object.fromEntries(FORMAT_NAMES.map((format) => [format, pkgfile?.[format]])) as Sections;
  const mirrors = pkgfile ? { byPrefix: pkgfile.mirrors, order: pkgfile.mirrorOrder } : NO_MIRRORS;
  const written = [...(pkgfile?.distributions.values() ?? [])];
  const complete = (one: WrittenDistribution): Distribution => {
    const { format, name, releaseSuffix } = one;
    const { sharesOutput, suffixRule, title } = FORMAT_RULES[format];
    if (releaseSuffix && !suffixRule.pattern.test(releaseSuffix.value))
      diagnostics.error(
        'BadValue',
        `${title} cannot hold the suffix ${quoted(releaseSuffix.value)}; ${suffixRule.advice}`,
        releaseSuffix,
      );
    const folder = !sharesOutput && written.filter((other) => other.format === format).length > 1 ? name : undefined;
    return { ...one, ...sections, [format]: sectionOf(format, sections, one, folder), folder, mirrors, withdrawn };
  };
  const [first = { ...sections, name: DEFAULT_DISTRIBUTION, vars: new Map(), mirrors, withdrawn }, ...others] =
    written.map(complete);
  return [first, ...others];
}
