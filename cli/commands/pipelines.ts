import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place } from '../../lib/diagnostics/place';
import type { Pipeline } from '../../recipes/format/pipeline';
import { PipelineLibrary } from '../../recipes/load/pipeline-library';
import { MelangeLibrary } from '../../recipes/melange/library';
import { pipelineFolders, type TreeFlags } from '../workspace';

function describePipeline(
  name: string,
  isBuiltIn: boolean,
  description: string | undefined,
  inputs: Pipeline['inputs'],
): string {
  const lines = Array.from(inputs, ([input, { required, default: fallback, description: purpose }]) => {
    const need = required ? ' (required)' : fallback ? ` (default: ${fallback.value})` : '';
    return `  ${input}${need}${purpose ? `: ${purpose.value}` : ''}\n`;
  });
  return `${name}${isBuiltIn ? ' (built in)' : ''}${description ? `: ${description}` : ''}\n${lines.join('')}`;
}

export async function pipelines(flags: TreeFlags & { readonly melange?: boolean }): Promise<void> {
  const diagnostics = new Diagnostics();
  const own = await PipelineLibrary.read(pipelineFolders(flags), true);
  const melange = new MelangeLibrary(own);
  const describe = (uses: LocatedString): string => {
    if (flags.melange) {
      const { isBuiltIn, description, step } = melange.get(uses);
      return describePipeline(uses.value, isBuiltIn, description, step.inputs);
    }
    const { isBuiltIn, head } = own.get(uses);
    return describePipeline(uses.value, isBuiltIn, head.description?.value, head.inputs);
  };
  const entries = (flags.melange ? melange : own)
    .names()
    .map((name) => diagnostics.attempt(() => describe({ value: name, at: Place.ofPath(name) })));
  diagnostics.throwErrors();
  process.stdout.write(entries.join('\n'));
}
