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

/** Fewer files are read and parsed in less time than a cached step takes to look up. */
const FILES_WORTH_A_STEP = 30;
const MEMORY = 'pkgsmith/melange-summaries';

/** In a large tree, a cached step finds out which packages each file has. The frontend then parses only those it needs. */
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
