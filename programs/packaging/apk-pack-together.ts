// Scans and packs the packages of one build in one process, which spares two containers for each.
import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';
import {
  FIRST_PACKAGE_EXIT_CODE,
  folderOfMember,
  LAST_PACKAGE_EXIT_CODE,
  type PackagingWarning,
  type Specs,
} from '../../packaging/contract/specs';
import { saveWarnings } from '../warnings';
import { pack } from './apk-pack';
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
      const warnings = await writeReport(scan, spec.report, scans);
      await pack(spec, folder);
      return warnings.map((warning) => ({ ...warning, place: warning.place + firstPlace }));
    } catch (error) {
      console.error(error instanceof Error ? error.message : String(error));
      const code = FIRST_PACKAGE_EXIT_CODE + index;
      process.exitCode ??= code <= LAST_PACKAGE_EXIT_CODE ? code : 1;
      return [];
    }
  };
  saveWarnings(out, (await Promise.all(members.map((member, index) => limit(packOne, member, index)))).flat());
}
