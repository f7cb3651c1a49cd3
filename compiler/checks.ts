import { diff, merge, passthrough } from '../llb/combine';
import { type Action, file } from '../llb/file';
import { type Output, SCRATCH, type State } from '../llb/state';
import { CAPABILITY, type CompileOptions } from './options';

/**
 * Makes a result wait for tests and checksums without gaining a file or a layer. Nothing else waits for the checks, so
 * dependents start at once and their cache keys leave the checks out. The checks stay in the result's graph, so that an
 * exported cache and `llb | buildctl` cover them.
 */
export function afterChecks(result: State, checks: readonly Output[], { capabilities }: CompileOptions): State {
  if (checks.length === 0) return result;
  const name = 'wait for tests and checksums';
  const meta = { name, group: name };
  if (result !== SCRATCH && capabilities.has(CAPABILITY.passthrough)) return passthrough(result, checks, meta);
  if (result !== SCRATCH && capabilities.has(CAPABILITY.merge) && capabilities.has(CAPABILITY.diff)) {
    return merge([result, ...checks.map((check) => diff(check, check, meta))], meta);
  }
  return file(SCRATCH, [{ copy: result, from: '/', to: '/' }, ...checks.map(waitFor)], meta);
}

/** A file action that copies nothing, and so only waits for another op. */
export const waitFor = (output: Output): Action => ({
  copy: output,
  from: '/.pkgsmith-nothing*',
  to: '/',
  pattern: true,
});
