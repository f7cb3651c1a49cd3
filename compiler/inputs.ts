import { file } from '../llb/file';
import { SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/catalog';
import type { Input } from '../recipes/resolve';
import type { Builder } from './builder';
import { imageState } from './images';

export type Results = (pkg: Package) => State;

/** A dependency's files, at the place where they go. */
export function inputState(
  { dependency, platform, pkg, from, to }: Input,
  results: Results,
  { options, progress }: Builder,
): State {
  const { name, at } = dependency;
  const whole = pkg
    ? results(pkg)
    : imageState(name.value, platform, options, progress.work('image', name.value, name.at));
  if (from === '/' && to === '/') return whole;
  return file(
    SCRATCH,
    [{ copy: whole, from, to }],
    progress.plumbing('dependency', `${name.value} ${from} -> ${to}`, dependency.from?.at ?? at),
  );
}
