import type { ChangelogEntry, CommonPackSpec } from '../../packaging/contract/specs';
import { oneLine } from './packed-files';

/**
 * Completes a recipe's changelog for a DEB or an RPM. The first entry must be for the packed version, so one with the line
 * `standIn` is added if it is missing. Each entry must be newer than the next, so equal times are moved apart by seconds.
 */
export function changelogOf(
  { changelog = [], version }: CommonPackSpec,
  time: number,
  standIn: string,
): ChangelogEntry[] {
  const added = changelog[0]?.version === version ? [] : [{ version, time, lines: [standIn] }];
  let newest = -1;
  return [...added, ...changelog]
    .reverse()
    .map((entry) => {
      newest = Math.max(entry.time, newest + 1);
      return { ...entry, time: newest, lines: entry.lines.map((line) => oneLine(line.replace(/\p{Cc}/gu, ' ')) ?? '') };
    })
    .reverse();
}

const WIDTH = 76;

/** Breaks a change into lines that fit a terminal. The first line starts with `bullet`, and the others are indented. */
export function wrapped(bullet: string, change: string): string {
  const lines: string[] = [];
  for (const word of change.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return bullet + lines.join(`\n${' '.repeat(bullet.length)}`);
}
