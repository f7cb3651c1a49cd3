// Values often hold a build argument that only some targets are given. So loading cannot judge them, and these
// checks apply only to the packages that are built.
import { quoted, type Report } from './diagnostics';
import { isHttpAddress } from './format/source';
import { normalizeReference } from './image-reference';
import type { Stage } from './resolve';
import { checkPurl, normalizeCpe } from './spdx/identifiers';
import { NO_VALUE } from './template/execute';

const cause = (value: string): string => (value.includes(NO_VALUE) ? ': a variable in it is not defined' : '');

export function checkForBuild({ pkg, inputs }: Stage, report: Report): void {
  for (const { kind, name } of inputs.map((input) => input.dependency)) {
    if (kind !== 'image' || normalizeReference(name.value)) continue;
    report.error(`${quoted(name.value)} is not an image reference${cause(name.value)}`, name.at);
  }
  for (const { sources, sbom } of pkg.recipe.steps) {
    for (const { url } of sources) {
      if (!isHttpAddress(url.value))
        report.error(`${quoted(url.value)} is not an HTTP or HTTPS address${cause(url.value)}`, url.at);
    }
    for (const cpe of sbom?.cpes ?? []) report.attempt(() => normalizeCpe(cpe));
    report.attempt(() => sbom?.purl && checkPurl(sbom.purl));
  }
}
