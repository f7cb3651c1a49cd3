import { posix } from 'node:path';
import { type Action, file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import type { SourceFolder } from '../recipes/expand/package';
import type { UserAndGroup } from '../recipes/format/root-settings';
import { type Built, built } from './follow-ups';
import { runHelper } from './helper';
import type { PackageContext } from './package-context';
import { patternFor } from './package-files';

/**
 * Returns the actions that fill the workspace, the folder in which a melange build or test starts. The final copy is
 * cached by the content of the files that it copies.
 */
export function workspaceActions(
  { from, to, files }: SourceFolder,
  owner: UserAndGroup | undefined,
  { pkg, options, progress }: PackageContext,
): Built<Action[]> {
  const meta = progress.plumbing('workspace', from, pkg.at);
  const copy = { copy: options.context(pkg), to: '/' };
  // The folder may be missing, which BuildKit allows only if its path has a wildcard.
  const folder = file(
    SCRATCH,
    [
      from === '.'
        ? { ...copy, from: '/' }
        : { ...copy, from: patternFor(from).replace(/[^?]$/u, '[$&]').replace('[-]', '?'), pattern: true },
    ],
    meta,
  );
  const mounts = [
    { type: 'write', target: to, state: folder },
    { type: 'write', target: '/out', state: SCRATCH },
  ] as const;
  const trimmed = runHelper(options, ['workspace', to, '/out'], mounts, meta);
  const actions = [
    { copy: trimmed.written(to), from: '/', to, owner },
    ...files.map(({ path, data }) => ({ write: posix.join(to, path), data })),
  ];
  return built(actions, [
    { packagingWarnings: [{ state: trimmed.written('/out'), places: [pkg.at], code: 'IgnoredFile' }] },
  ]);
}
