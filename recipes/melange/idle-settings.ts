// Settings of a melange file that seem to have an effect, and have none.
import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import type { MelangeFile } from './format/file';
import type { MelangeStep } from './format/step';

export const PATH_IS_FIXED =
  'as in melange, every step starts with a fixed PATH; write export PATH="FOLDER:$PATH" in "runs", or give the whole PATH in the "environment" of a step';

type Variables = ReadonlyMap<string, LocatedString>;

/**
 * Warns of references in the values of environment variables, because neither the shell nor the late substitution pass
 * expands them.
 */
function warnOfUnexpanded(variables: Variables, diagnostics: Diagnostics): void {
  for (const [name, { value, at }] of variables) {
    const ownName = Array.from(value.matchAll(/\$\{?(\w+)\}?/g)).find(([, used]) => used === name)?.[0];
    const kept = /\$\{\{.*?\}\}/.exec(value)?.[0] ?? ownName;
    if (kept)
      diagnostics.warn(
        'IgnoredKey',
        `as in melange, ${kept} is not expanded under "environment", so ${name} holds that very text; write export ${name}="…" in "runs"`,
        at,
      );
  }
}

function warnOfIdleVariables(
  { environment, pipeline }: Pick<MelangeFile, 'environment' | 'pipeline'>,
  diagnostics: Diagnostics,
): void {
  const variables = new Map(environment?.environment);
  const path = variables.get('PATH');
  if (path) diagnostics.warn('IgnoredKey', PATH_IS_FIXED, path.at);
  variables.delete('PATH');
  warnOfUnexpanded(variables, diagnostics);
  const steps: MelangeStep[] = [...pipeline];
  for (const step of steps) {
    warnOfUnexpanded(step.environment, diagnostics);
    steps.push(...step.pipeline);
  }
}

/** Warns of each key that has no effect in pkgsmith, although it has one in melange or appears to have one. */
export function warnOfIdleKeys(file: MelangeFile, diagnostics: Diagnostics): void {
  const warn = (at: Place | undefined, message: string): void => at && diagnostics.warn('IgnoredKey', message, at);
  warn(file.package.given.get('timeout'), 'BuildKit cannot limit the time of a build; limit that of the client');
  warn(file.capabilities?.given.get('drop'), "BuildKit cannot drop a container's capabilities");
  for (const { given } of file.package.copyright)
    warn(given.get('license-path'), "the SBOM names this licence, but does not have the file's text");
  for (const owner of [file, ...file.subpackages])
    for (const work of [owner, ...(owner.test ? [owner.test] : [])])
      warnOfIdleVariables({ environment: undefined, ...work }, diagnostics);
  for (const part of file.subpackages) {
    warn(part.given.get('setcap'), 'as in melange, only the main package can have "setcap"');
    if (part.if?.value.includes('${{'))
      warn(part.if.at, 'as in melange, a name that depends on the build reads as empty in the "if" of a subpackage');
  }
}
