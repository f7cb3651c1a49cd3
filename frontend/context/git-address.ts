// A git repository as a build context, in the forms that Docker's documentation gives.
import { posix } from 'node:path';
import type { GitSource } from '../../llb/source';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { withoutCredentials } from '../../recipes/format/source';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { parseFlag } from '../../compiler/build-args';

const REPOSITORY = /^(git|ssh):\/\/|^[\w.-]+@[\w.-]+:|^https?:\/\/.*\.git\/?$|^github\.com\//i;
const SWITCHES = ['keep-git-dir', 'submodules', 'fetch-by-commit'];
const PARAMETERS = ['ref', 'tag', 'branch', 'subdir', 'checksum', 'commit', 'mtime', ...SWITCHES];

/** Reads `REMOTE?QUERY#REF:FOLDER`. Undefined if the address names no git repository. */
export function parseGitAddress(address: string): GitSource | undefined {
  const [, remote = '', query, fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s.exec(address) ?? [];
  if (!REPOSITORY.test(remote)) return undefined;
  const bad = (reason: string): never => refuse('BadOption', `the git context ${withoutCredentials(remote)} ${reason}`);

  const parameters = new Map<string, string>();
  for (const [name, value] of new URLSearchParams(query)) {
    if (!PARAMETERS.includes(name)) bad(`has the unknown parameter ${quoted(name)}${didYouMean(name, PARAMETERS)}`);
    if (parameters.has(name)) bad(`gives "${name}" twice`);
    parameters.set(name, value || (SWITCHES.includes(name) ? 'true' : bad(`gives "${name}" no value`)));
  }
  /** Returns the value of a setting that the address may give in several ways. It throws if those values disagree. */
  const agreed = (what: string, ...spellings: (string | undefined)[]): string | undefined => {
    const [value, other] = new Set(spellings.filter(Boolean));
    return other ? bad(`names more than one ${what}: ${quoted(value ?? '')} and ${quoted(other)}`) : value;
  };
  const refUnder = (prefix: string, name: string): string | undefined => {
    const value = parameters.get(name);
    return !value || value.startsWith(prefix) ? value : prefix + value;
  };
  const isOn = (name: string): boolean | undefined => parseFlag(`"${name}" of a git context`, parameters.get(name));

  const [fragmentRef, ...folder] = percentDecoded(fragment).split(':');
  const times = parameters.get('mtime');
  return {
    remote: remote.startsWith('github.com/') ? `https://${remote}` : remote,
    ref: agreed(
      'ref',
      fragmentRef,
      parameters.get('ref'),
      refUnder('refs/tags/', 'tag'),
      refUnder('refs/heads/', 'branch'),
    ),
    subdirectory: agreed('folder', posix.join('/', folder.join(':')).replace(/^\/|\/$/g, ''), parameters.get('subdir')),
    checksum: agreed('checksum', parameters.get('checksum'), parameters.get('commit')),
    keepGitDirectory: isOn('keep-git-dir'),
    skipSubmodules: isOn('submodules') === false,
    fetchByCommit: isOn('fetch-by-commit'),
    times:
      times === undefined || times === 'checkout' || times === 'commit'
        ? times
        : bad(`has the "mtime" ${quoted(times)}; it takes checkout or commit`),
  };
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
