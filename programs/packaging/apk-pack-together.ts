// Scans and packs all packages of one build in one process, which saves two containers for each package.
import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { readAttributesOfEach } from '../../lib/io/attributes';
import { countDeclarations } from '../../packaging/contract/declarations';
import { folderOfMember, type JointPackSpec, type PackagingWarning } from '../../packaging/contract/specs';
import { saveWarnings } from '../warnings';
import { writeParts } from './apk-pack';
import { exitCodeFor, DeclarationFault } from './declaration-fault';
import { FolderFault, prepareFolders } from './in-place';
import { writeReport } from './scan/report';
import { Scans } from './scan/suppliers';

export async function packTogether({ members, build }: JointPackSpec, out: string): Promise<void> {
  try {
    if (build) prepareFolders(build);
  } catch (error) {
    if (!(error instanceof FolderFault)) throw error;
    console.error(error.message);
    process.exitCode = exitCodeFor(
      Math.max(
        0,
        members.findIndex(({ scan }) => scan.identity.name === error.packageName),
      ),
    );
    return;
  }
  const attributes = await readAttributesOfEach(members.map(({ pack }) => pack.root));
  const scans = new Scans();
  const limit = pLimit(availableParallelism());
  const packOne = async (
    { scan, pack: spec, firstPlace }: (typeof members)[number],
    index: number,
  ): Promise<PackagingWarning[]> => {
    try {
      const folder = join(out, folderOfMember(scan.identity.name));
      for (const path of [spec.report, folder]) mkdirSync(path, { recursive: true });
      const warnings = [
        // The scan does not log its errors, because `writeParts` fails with a list of them.
        ...(await writeReport(scan, spec.report, { scans, logsErrors: false })),
        ...(await writeParts(spec, folder, attributes[index])),
      ];
      return warnings.map((warning) => ({ ...warning, place: warning.place + firstPlace }));
    } catch (error) {
      console.error(error instanceof Error ? error.message : String(error));
      // The exit code selects an entry of a list of errors, which has one for each package, and then one for each entry
      // of each package's `owners`, `services` and similar keys.
      const earlier = members.slice(0, index).reduce((sum, member) => sum + countDeclarations(member.pack), 0);
      process.exitCode ??= exitCodeFor(
        error instanceof DeclarationFault ? members.length + earlier + error.position : index,
      );
      return [];
    }
  };
  saveWarnings(out, (await Promise.all(members.map((member, index) => limit(packOne, member, index)))).flat());
}
