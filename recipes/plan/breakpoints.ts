// A breakpoint is a point before an instruction at which NAME/root can end the build. A user names it as FILE:LINE.
import { posix } from 'node:path';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Package } from '../expand/package';
import type { Step } from '../expand/steps';
import { PHASES } from '../format/step';

export const BEFORE = 'PKGSMITH_BEFORE';

/** The point just before an instruction. */
export interface Breakpoint {
  readonly pkg: Package;
  readonly work: 'build' | 'verify' | 'test';
  readonly step: Step;
  readonly instruction: LocatedString;
}

/**
 * Lists every breakpoint of a package in execution order. For a subpackage, the list starts with its parent's build.
 */
export function breakpointsOf(pkg: Package): Breakpoint[] {
  const within = (owner: Package, work: Breakpoint['work'], steps: readonly Step[] = []): Breakpoint[] =>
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

/**
 * Finds the breakpoints for FILE:LINE: the instructions that are written on that line, or that a `uses` there expands
 * to. If the line has none, the nearest line below it counts.
 */
function breakpointsAt(breakpoints: readonly Breakpoint[], path: string, line: number): Breakpoint[] {
  const distanceOf = ({ instruction, step }: Breakpoint): number =>
    Math.min(
      ...[instruction.at, ...step.callers].map((place) => {
        const span = place.span();
        return span.file.path === path && span.endLine >= line ? Math.max(0, span.line - line) : Infinity;
      }),
    );
  const distances = breakpoints.map(distanceOf);
  const nearest = distances.reduce((least, distance) => Math.min(least, distance), Infinity);
  return nearest === Infinity ? [] : breakpoints.filter((_, index) => distances[index] === nearest);
}

/**
 * Returns the FILE:LINE name of the breakpoint before an instruction. If a line has several breakpoints, all but the
 * first get the suffix `#N`.
 */
export function nameOfBreakpoint(pkg: Package, instruction: LocatedString, { callers }: Step): string {
  const { file, line } = (callers.at(-1) ?? instruction.at).span();
  const position = breakpointsAt(breakpointsOf(pkg), file.path, line).findIndex(
    (breakpoint) => breakpoint.instruction === instruction && breakpoint.step.callers === callers,
  );
  return `${file.path}:${line}${position > 0 ? `#${position + 1}` : ''}`;
}

/** Finds the breakpoint that a user names. A column after the line, as errors print it, is disregarded. */
export function findBreakpoint(pkg: Package, written: string): Breakpoint {
  const [, path = '', line, position = '1'] =
    /^(.+?):([1-9]\d*)(?::\d+)?(?:#([1-9]\d*))?$/.exec(written) ??
    refuse('BadOption', `${BEFORE} must be FILE:LINE, such as ${pkg.at.origin.file.path}:12, not ${quoted(written)}`);
  const breakpoints = breakpointsOf(pkg);
  const found = breakpointsAt(breakpoints, posix.normalize(path), Number(line));
  const last = breakpoints.at(-1);
  const advice =
    found.length > 0
      ? `that line has ${found.length}`
      : last
        ? `its last is at ${nameOfBreakpoint(last.pkg, last.instruction, last.step)}`
        : 'it has none';
  return (
    found[Number(position) - 1] ??
    refuse('BadOption', `${BEFORE}=${written} names no instruction of ${pkg.name}: ${advice}`, pkg.at)
  );
}
