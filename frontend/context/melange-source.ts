import { runProgram } from '../../compiler/helper';
import type { OwnImage } from '../../compiler/options';
import {
  type ListedFile,
  type MelangeSource,
  SUMMARY_FILES,
  type SummarizedFile,
  type SummarySpec,
} from '../../recipes/load/melange-files';
import type { Gateway } from '../../daemon/gateway';
import type { Snapshot } from '../../daemon/snapshot';

/**
 * The number of melange files from which a cached step is used. With fewer, parsing the files is faster than looking up
 * the step.
 */
const FILES_WORTH_A_STEP = 30;
const MEMORY = 'pkgsmith/melange-summaries';

/**
 * Gives access to a tree's melange files. In a large tree, a cached step lists the packages of each file, so that the
 * frontend parses only the files that it needs.
 */
export function melangeSource(gateway: Gateway, files: Snapshot, own: OwnImage): MelangeSource {
  const summarize = async (paths: readonly string[]): Promise<Map<string, ListedFile | undefined>> => {
    if (paths.length < FILES_WORTH_A_STEP) return new Map();
    const meta = { name: '[internal] list the packages of melange files' };
    const { out } = runProgram<SummarySpec>(own, {
      command: ['melange', 'summarize'],
      describe: (mount) => ({ root: mount.read(files.state), paths, memory: mount.cache(MEMORY) }),
      meta,
      specMeta: { ...meta, group: meta.name },
    });
    const ref = await gateway.solve(out);
    const [list, texts] = await Promise.all([
      gateway.readFile(ref, SUMMARY_FILES.list),
      gateway.readFile(ref, SUMMARY_FILES.texts),
    ]);
    let end = 0;
    return new Map(
      (JSON.parse(list.toString()) as SummarizedFile[]).map(({ path, size, summary }) => {
        const value = texts.subarray(end, (end += size));
        return [path, summary && { path, summary, content: { status: 'fulfilled', value } }];
      }),
    );
  };
  return { files, summarize };
}
