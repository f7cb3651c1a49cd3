import { writeFileSync } from 'node:fs';
import { toJson } from '../lib/io/files';
import { type PackagingWarning, WARNINGS_FILE } from '../packaging/contract/specs';

const MOST_WARNINGS = 200;

/** Saves a step's warnings. The step's log has all of them, and the frontend shows the first few. */
export function saveWarnings(out: string, warnings: readonly PackagingWarning[]): void {
  writeFileSync(`${out}/${WARNINGS_FILE}`, toJson(warnings.slice(0, MOST_WARNINGS)));
}

export function logAndSaveWarnings(out: string, warnings: readonly PackagingWarning[]): void {
  for (const { message } of warnings) console.error(`warning: ${message}`);
  saveWarnings(out, warnings);
}
