import { printTemplate } from '../render';
import { loadTarget, type TreeFlags } from '../workspace';

export async function evaluate(template: string, flags: TreeFlags & { readonly target: string }): Promise<void> {
  printTemplate({ path: 'TEMPLATE', text: template }, (await loadTarget(flags)).variables.data);
}
