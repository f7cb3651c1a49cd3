// Scans and packs the APKs of one recipe, and writes them with their index, in one process.
import { mkdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { walk } from '../../lib/io/files';
import { folderOfMember, type Specs } from '../../packaging/contract/specs';
import { packTogether } from './apk-pack-together';
import { apkJoin } from './publish/apk-files';
import { index } from './publish/index';

export async function apkRepository(whole: Specs['apkRepository'], out: string): Promise<void> {
  const { members, warnings, index: spec } = whole;
  await packTogether(whole, warnings);
  if (process.exitCode) return;
  const [{ architecture, path: records }] = spec.fresh as [(typeof spec.fresh)[number]];
  for (const folder of [records, spec.warnings]) mkdirSync(folder);
  const parts = members.map(({ scan }) => join(warnings, folderOfMember(scan.identity.name)));
  apkJoin({ parts, architecture, records }, out);
  for (const folder of parts) rmSync(folder, { recursive: true });
  // The packages get the time of `sourceDateEpoch`, and the index keeps the time at which it is written.
  if (spec.time !== undefined) for (const { full } of walk(out)) utimesSync(full, spec.time, spec.time);
  await index(spec, out);
}
