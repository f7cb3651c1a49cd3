import type { Specs } from '../contract/specs';
import type { Execution, Mount } from '../../llb/exec';
import { file } from '../../llb/file';
import { type OpMeta, type Output, SCRATCH, type State } from '../../llb/state';
import type { PackageContext } from '../../compiler/package-context';
import { runHelper } from '../../compiler/helper';

const OUT = '/out';

/** One run of a program in helpers/packaging. Mount its inputs, put their paths into its spec, then run it. */
export class PackagingStep {
  private readonly mounts: Mount[] = [];

  constructor(private readonly context: PackageContext) {}

  /** Hashing a large image costs more than the step, and its digest is as good a cache key. */
  read(state: State, byContent = true): string {
    return this.mount({ type: 'read', state, byContent, target: `/in/${this.mounts.length}` });
  }

  write(state: State): string {
    return this.mount({ type: 'write', state, target: `/in/${this.mounts.length}` });
  }

  mount(mount: Mount): string {
    this.mounts.push(mount);
    return mount.target;
  }

  run<Name extends keyof Specs>(name: Name, spec: Specs[Name], meta: OpMeta): Execution & { readonly out: Output } {
    const { pkg, progress, options } = this.context;
    const specFile = file(
      SCRATCH,
      [{ write: '/spec.json', data: Buffer.from(JSON.stringify(spec)) }],
      progress.plumbing(name, 'settings', pkg.at),
    );
    const mounts: Mount[] = [
      ...this.mounts,
      { type: 'read', target: '/spec', state: specFile },
      { type: 'write', target: OUT, state: SCRATCH },
    ];
    const execution = runHelper(options, ['packaging', name, '/spec/spec.json', OUT], mounts, meta);
    return { ...execution, out: execution.written(OUT) };
  }
}
