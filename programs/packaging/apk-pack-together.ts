// Scans and packs all packages of one build in one process, which saves two containers for each package.
import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { folderOfMember, type PackagingWarning, type Specs } from '../../packaging/contract/specs';
import { saveWarnings } from '../warnings';
import { writeParts } from './apk-pack';
import { exitCodeFor, OwnerFault } from './owner-fault';
import { writeReport } from './scan/report';
import type { Scans } from './scan/suppliers';

export async function packTogether(members: Specs['packTogether'], out: string): Promise<void> {
  const scans: Scans = new Map();
  const limit = pLimit(availableParallelism());
  const packOne = async (
    { scan, pack: spec, firstPlace }: (typeof members)[number],
    index: number,
  ): Promise<PackagingWarning[]> => {
    try {
      const folder = join(out, folderOfMember(scan.identity.name));
      for (const path of [spec.report, folder]) mkdirSync(path, { recursive: true });
      const warnings = [...(await writeReport(scan, spec.report, scans)), ...(await writeParts(spec, folder))];
      return warnings.map((warning) => ({ ...warning, place: warning.place + firstPlace }));
    } catch (error) {
      console.error(error instanceof Error ? error.message : String(error));
      // The exit code selects an entry of a list of errors, which has one for each package, and then one for each entry
      // of each package's `owners`.
      const earlier = members.slice(0, index).flatMap((member) => Object.keys(member.pack.owners ?? {}));
      process.exitCode ??= exitCodeFor(
        error instanceof OwnerFault ? members.length + earlier.length + error.position : index,
      );
      return [];
    }
  };
  saveWarnings(out, (await Promise.all(members.map((member, index) => limit(packOne, member, index)))).flat());
}
