import type { Command } from '../../llb/exec';
import { SCRATCH } from '../../llb/state';
import type { Step } from '../../recipes/expand/steps';
import { TOOLS, toolsServing } from './tools';

/**
 * Keeps a step that has prefetched Go modules from the modules in the shared cache. go looks there first, and knows a
 * module there by its name and version alone. Compiled code stays shared, because its key is the sources' content.
 */
export function withOwnGoModules(container: Omit<Command, 'args'>, step: Step): Omit<Command, 'args'> {
  const { mounts = [] } = container;
  const env = new Map(container.env);
  const folder = env.get(TOOLS.go.cacheVariable);
  if (!folder || !toolsServing(step).includes('go') || !step.caches.includes('go')) return container;
  // A recipe may have chosen a folder of its own.
  if (step.environment.has(TOOLS.go.cacheVariable) || mounts.some(({ target }) => target === folder)) return container;
  // Beside the compiled code, go keeps a list of each module's files, again by name and version.
  env.set('GODEBUG', [env.get('GODEBUG') || [], 'goindex=0'].flat().join(','));
  return { ...container, env, mounts: [...mounts, { type: 'discard', target: folder, state: SCRATCH }] };
}
