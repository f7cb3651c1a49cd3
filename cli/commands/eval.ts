import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { renderFile } from '../../recipes/expand/templating';
import { targetShown } from '../distributions';
import { openWorkspace, type TreeFlags } from '../workspace';

export async function evaluate(template: string, flags: TreeFlags & { readonly target: string }): Promise<void> {
  const { variables } = targetShown(await openWorkspace(flags), flags.target);
  process.stdout.write(renderFile('TEMPLATE', Buffer.from(template), variables, new Diagnostics()));
}
