// Shows warnings in the client's progress.
import { describeBriefly, type Diagnostic } from '../lib/diagnostics/diagnostics';
import { toRange, toSourceFile } from '../llb/definition';
import { file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import type { Gateway } from './gateway';

const LINE = '[pkgsmith] warnings';

/**
 * For each build, the number of trivial ops that `touchLine` has solved. The count makes each op differ from the last.
 */
const opCounts = new WeakMap<Gateway, number>();

/**
 * Makes the client update the progress line that carries the warnings, by solving one more trivial op in that line's
 * group. It returns the op's digest.
 */
async function touchLine(gateway: Gateway): Promise<string> {
  const count = opCounts.get(gateway) ?? 0;
  opCounts.set(gateway, count + 1);
  const state = file(SCRATCH, [{ write: `/warnings-${count}`, data: Buffer.alloc(0) }], { name: LINE, group: LINE });
  await gateway.solve(state, { evaluate: true });
  return state?.vertex.digest ?? '';
}

/**
 * Sends warnings to the client. A client drops a warning for an op that it does not know, and plain progress output
 * prints a warning only when the op's line next changes. So the warnings are sent between two ops that share a progress
 * line.
 */
export async function showWarnings(
  { gateway, capabilities }: { readonly gateway: Gateway; readonly capabilities: ReadonlySet<string> },
  warnings: readonly Diagnostic[],
): Promise<void> {
  if (warnings.length === 0 || !capabilities.has('gateway.warnings')) return;
  const vertex = await touchLine(gateway);
  for (const warning of warnings) {
    const span = warning.at?.span();
    const excerpt = span?.file.text ? { file: toSourceFile(span.file), ranges: [toRange(span)] } : {};
    await gateway.warn({ vertex, level: 1, text: Buffer.from(describeBriefly(warning)), ...excerpt });
  }
  await touchLine(gateway);
}
