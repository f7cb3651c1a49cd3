import { Diagnostics } from '../../diagnostics/diagnostics';
import { PipelineLibrary } from '../../recipes/load/pipeline-library';
import { Place } from '../../diagnostics/place';
import { pipelineFolders, type TreeFlags } from '../workspace';

export async function pipelines(flags: TreeFlags): Promise<void> {
  const diagnostics = new Diagnostics();
  const library = await PipelineLibrary.read(pipelineFolders(flags));
  const entries = library.names().map((name) =>
    diagnostics.attempt(() => {
      const file = library.get({ value: name, at: Place.ofPath(name) });
      const { description, inputs } = file.head;
      const lines = Array.from(inputs, ([input, { required, default: fallback, description: purpose }]) => {
        const need = required ? ' (required)' : fallback ? ` (default: ${fallback.value})` : '';
        return `  ${input}${need}${purpose ? `: ${purpose.value}` : ''}\n`;
      });
      return `${name}${file.isBuiltIn ? ' (built in)' : ''}${description ? `: ${description.value}` : ''}\n${lines.join('')}`;
    }),
  );
  diagnostics.throwErrors();
  process.stdout.write(entries.join('\n'));
}
