import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { renderFile } from '../../recipes/expand/templating';
import { loadTarget, type TreeFlags } from '../workspace';

export async function evaluate(template: string, flags: TreeFlags & { readonly target: string }): Promise<void> {
  process.stdout.write(
    renderFile('TEMPLATE', Buffer.from(template), (await loadTarget(flags)).variables, new Diagnostics()),
  );
}
