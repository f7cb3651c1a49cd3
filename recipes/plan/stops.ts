// The points of a package's work at which NAME/root can stop, and the FILE:LINE by which a user names each.
import { posix } from 'node:path';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Package } from '../expand/package';
import type { Step } from '../expand/steps';
import { PHASES } from '../format/step';

export const BEFORE = 'PKGSMITH_BEFORE';

/** The point just before an instruction. */
export interface Stop {
  readonly pkg: Package;
  readonly work: 'build' | 'verify' | 'test';
  readonly step: Step;
  readonly instruction: LocatedString;
}

/** Every stop in the order of the work. Those of a subpackage start with its parent's build. */
export function stopsOf(pkg: Package): Stop[] {
  const within = (owner: Package, work: Stop['work'], steps: readonly Step[] = []): Stop[] =>
    steps.flatMap((step) =>
      PHASES.flatMap((phase) => step[phase]).map((instruction) => ({ pkg: owner, work, step, instruction })),
    );
  return [
    ...(pkg.parent ? within(pkg.parent, 'build', pkg.parent.steps) : []),
    ...within(pkg, 'build', pkg.steps),
    ...within(pkg, 'verify', pkg.verify?.steps),
    ...within(pkg, 'test', pkg.test?.steps),
  ];
}

/** The stops whose instruction or `uses` is on a line. If there is none, those of the nearest line below it. */
function stopsAt(stops: readonly Stop[], path: string, line: number): Stop[] {
  const distanceOf = ({ instruction, step }: Stop): number =>
    Math.min(
      ...[instruction.at, ...step.callers].map((place) => {
        const span = place.span();
        return span.file.path === path && span.endLine >= line ? Math.max(0, span.line - line) : Infinity;
      }),
    );
  const distances = stops.map(distanceOf);
  const nearest = distances.reduce((least, distance) => Math.min(least, distance), Infinity);
  return nearest === Infinity ? [] : stops.filter((_, index) => distances[index] === nearest);
}

/** Names the stop before an instruction by its line in the recipe. Of several on one line, the later ones get `#N`. */
export function nameOfStop(pkg: Package, instruction: LocatedString, { callers }: Step): string {
  const { file, line } = (callers.at(-1) ?? instruction.at).span();
  const position = stopsAt(stopsOf(pkg), file.path, line).findIndex(
    (stop) => stop.instruction === instruction && stop.step.callers === callers,
  );
  return `${file.path}:${line}${position > 0 ? `#${position + 1}` : ''}`;
}

/** Finds the stop that a user names. A column after the line, as errors print it, is disregarded. */
export function findStop(pkg: Package, written: string): Stop {
  const [, path = '', line, position = '1'] =
    /^(.+?):([1-9]\d*)(?::\d+)?(?:#([1-9]\d*))?$/.exec(written) ??
    refuse('BadOption', `${BEFORE} must be FILE:LINE, such as ${pkg.at.origin.file.path}:12, not ${quoted(written)}`);
  const stops = stopsOf(pkg);
  const found = stopsAt(stops, posix.normalize(path), Number(line));
  const last = stops.at(-1);
  const advice =
    found.length > 0
      ? `that line has ${found.length}`
      : last
        ? `its last is at ${nameOfStop(last.pkg, last.instruction, last.step)}`
        : 'it has none';
  return (
    found[Number(position) - 1] ??
    refuse('BadOption', `${BEFORE}=${written} names no instruction of ${pkg.name}: ${advice}`, pkg.at)
  );
}
