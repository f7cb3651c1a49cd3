import { type Mounter, runProgram } from '../compiler/helper';
import type { PackageContext } from '../compiler/package-context';
import type { OpMeta } from '../llb/state';
import type { Specs } from './contract/specs';

export const NO_MOUNTS: Mounter = {
  read: () => '',
  part: () => '',
  write: () => '',
  borrow: () => '',
  secret: () => '',
  cache: () => '',
};

/** One run of a program in programs/packaging. `describe` mounts the program's inputs and gives its spec. */
export function packagingStep<Name extends keyof Specs>(
  name: Name,
  describe: (mount: Mounter) => Specs[Name],
  meta: OpMeta,
  { pkg, progress, options }: PackageContext,
): ReturnType<typeof runProgram<Specs[Name]>> {
  if (options.recordSpec) {
    const spec = describe(NO_MOUNTS);
    const out = options.recordSpec(spec);
    return { spec, out, root: out, written: () => out };
  }
  const specMeta = progress.plumbing(name, 'settings', pkg.at);
  return runProgram(options, { command: ['packaging', name], describe, meta, specMeta });
}
