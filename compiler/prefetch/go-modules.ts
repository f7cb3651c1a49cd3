import type { Command } from '../../llb/exec';
import { SCRATCH } from '../../llb/state';
import type { Step } from '../../recipes/expand/steps';
import { TOOLS, toolsServing } from './tools';

/**
 * Hides the shared Go module cache from a step that has prefetched Go modules. go looks in that cache first, and
 * identifies a module there only by name and version. The build cache stays shared, because it is keyed by the content
 * of the sources.
 */
export function withOwnGoModules(container: Omit<Command, 'args'>, step: Step): Omit<Command, 'args'> {
  const { mounts = [] } = container;
  const env = new Map(container.env);
  const folder = env.get(TOOLS.go.cacheVariable);
  if (!folder || !toolsServing(step).includes('go') || !step.caches.includes('go')) return container;
  // A recipe may have chosen a folder of its own.
  if (step.environment.has(TOOLS.go.cacheVariable) || mounts.some(({ target }) => target === folder)) return container;
  // The build cache also holds an index of each module's files, which is keyed only by name and version, so the index
  // is turned off.
  env.set('GODEBUG', [env.get('GODEBUG') || [], 'goindex=0'].flat().join(','));
  return { ...container, env, mounts: [...mounts, { type: 'discard', target: folder, state: SCRATCH }] };
}
