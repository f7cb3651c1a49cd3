import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { SourceFolder } from '../expand/package';
import type { CompiledFile } from './compile';
import type { CompiledStep } from './compile-steps';
import { runtimeOf } from './metadata';

/** All that a melange file may take from the rest of its tree. Conditions count as true. */
export interface FileNeeds {
  /** The packages that the build asks for. Each may have a version constraint. */
  readonly packages: readonly string[];
  /** The runtime dependencies of each of the file's packages. */
  readonly runtime: readonly { readonly name: string; readonly needs: readonly string[] }[];
  readonly testPackages: readonly string[];
  readonly pipelines: readonly string[];
  readonly sourceFolders: readonly SourceFolder[];
}

const withChildren = (steps: readonly CompiledStep[]): CompiledStep[] =>
  steps.flatMap((step) => [step, ...withChildren(step.children)]);

export const valuesOf = (texts: readonly (LocatedString | undefined)[]): string[] =>
  texts.flatMap((text) => text?.value ?? []);

/** Gathers the needs of a file from its compiled forms, one for each platform. */
export function needsOf(forms: readonly CompiledFile[]): Omit<FileNeeds, 'sourceFolders'> {
  const members = forms.flatMap((form) => form.members);
  const buildSteps = withChildren(members.flatMap(({ steps }) => steps));
  const testSteps = withChildren(members.flatMap(({ test }) => test?.steps ?? []));
  return {
    packages: valuesOf([
      ...forms.flatMap(({ packages }) => packages),
      ...buildSteps.flatMap(({ needs }) => needs ?? []),
    ]),
    runtime: members.map(({ written }) => ({
      name: written.name.value,
      needs: valuesOf(runtimeOf(written, new Diagnostics())),
    })),
    testPackages: valuesOf([
      ...members.flatMap(({ test }) => test?.packages ?? []),
      ...testSteps.flatMap(({ needs }) => needs ?? []),
    ]),
    pipelines: valuesOf([...buildSteps, ...testSteps].map(({ uses }) => uses)),
  };
}
