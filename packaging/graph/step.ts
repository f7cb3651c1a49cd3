import { runHelper } from '../../compiler/helper';
import type { PackageContext } from '../../compiler/package-context';
import type { Execution, Mount } from '../../llb/exec';
import { file } from '../../llb/file';
import { type OpMeta, type Output, SCRATCH, type State } from '../../llb/state';
import type { Specs } from '../contract/specs';

const OUT = '/out';

/** Each method mounts something into a step, and returns the path that the step finds it at. */
export interface Mounter {
  /** Turn `byContent` off for a large image: hashing it costs more than the step, and its digest is as good a key. */
  read(state: State, byContent?: boolean): string;
  write(state: State): string;
  secret(id: string): string;
}

/** One run of a program in packaging/programs. `describe` mounts its inputs and gives its spec. */
export function packagingStep<Name extends keyof Specs>(
  name: Name,
  describe: (mount: Mounter) => Specs[Name],
  meta: OpMeta,
  { pkg, progress, options }: PackageContext,
): Execution & { readonly out: Output; readonly spec: Specs[Name] } {
  const mounts: Mount[] = [];
  const add = (mount: Mount): string => (mounts.push(mount), mount.target);
  const spec = describe({
    read: (state, byContent = true) => add({ type: 'read', state, byContent, target: `/in/${mounts.length}` }),
    write: (state) => add({ type: 'write', state, target: `/in/${mounts.length}` }),
    secret: (id) => add({ type: 'secret', id, target: '/key', optional: true }),
  });
  const specFile = file(
    SCRATCH,
    [{ write: '/spec.json', data: Buffer.from(JSON.stringify(spec)) }],
    progress.plumbing(name, 'settings', pkg.at),
  );
  mounts.push({ type: 'read', target: '/spec', state: specFile }, { type: 'write', target: OUT, state: SCRATCH });
  const execution = runHelper(options, ['packaging', name, '/spec/spec.json', OUT], mounts, meta);
  return { ...execution, out: execution.written(OUT), spec };
}
