// Runs the built-in `split/` steps at the end of a melange file in one container. A split before another kind of step
// keeps a container to itself, because joining it would change the cache keys of the user's later instructions.
import { isDeepStrictEqual } from 'node:util';
import { shellQuote } from '../recipes/expand/shell';
import type { Step } from '../recipes/expand/steps';
import { framed } from './container';

/** The shell line for a step. Each split gets a shell of its own, as it would in its own container. */
const lineFor = (step: Step): string =>
  step.build[0]
    ? `/bin/sh -c ${shellQuote(framed(step.build[0].value, step))}`
    : `mkdir -p ${shellQuote(step.directory)}`;

/**
 * Joins the run of splits and folder-making steps at the end of a list into one step, if that run has two or more
 * splits.
 */
export function withJoinedSplits(steps: readonly Step[]): readonly Step[] {
  const last = steps.findLast(({ isSplit, build }) => isSplit && build.length > 0);
  const isJoinable = (step: Step): boolean =>
    step.isSplit === true &&
    step.build.length > 0 &&
    step.directory === last?.directory &&
    isDeepStrictEqual(step.environment, last.environment);
  const firstFree = steps.findLastIndex((step) => !isJoinable(step) && !step.isPackageFolder) + 1;
  const splits = steps.slice(firstFree).filter(isJoinable);
  const [first, second] = splits;
  if (!first || !second) return steps;
  const joined: Step = {
    ...first,
    labels: [splits.map(({ labels }) => labels.join(' ')).join(', ')],
    isJoined: true,
    frame: ['set -e\n', ''],
    build: [{ value: steps.slice(firstFree).map(lineFor).join('\n'), at: first.at }],
  };
  return [...steps.slice(0, firstFree), joined];
}
