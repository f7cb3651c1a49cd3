import type { JoinedSteps } from '../compiler/follow-ups';
import { LAST_NUMBERED_STEP } from '../compiler/package-test';
import { quoted, refuse } from '../lib/diagnostics/diagnostics';
import { exitCodeOf, failedVertex } from '../daemon/daemon-error';

/** If the failure comes from a step of a test, throws an error at that step's line. */
export function refuseFailedTest(error: Error, all: readonly JoinedSteps[]): void {
  const test = all.find(({ output }) => output.vertex.digest === failedVertex(error));
  const number = exitCodeOf(error) ?? Infinity;
  const step = number <= LAST_NUMBERED_STEP ? test?.steps[number - 1] : undefined;
  if (!test || !step) return;
  const name = step.labels.length > 0 ? `the step ${quoted(step.labels.join(': '))}` : 'this step';
  refuse(
    'TestFailed',
    `${name} of the test of ${test.name} has failed, and the log above says why`,
    step.at,
    step.callers,
  );
}
