import { file } from '../../llb/file';
import { git, type GitSource, http } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { parseGitAddress } from './git-address';

/** The settings that build arguments give a git context. The context's address can give the same settings. */
export type GitDefaults = Pick<GitSource, 'keepGitDirectory' | 'times'>;

/** A context given as an address: a git repository, or else an archive to download. Undefined for anything else. */
export function remoteContext(address: string, defaults: GitDefaults = {}): State | undefined {
  const meta = { name: `[internal] load context ${address.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//')}` };
  const repository = parseGitAddress(address);
  if (repository) {
    const keepGitDirectory = repository.keepGitDirectory || defaults.keepGitDirectory;
    return git({ ...repository, keepGitDirectory, times: repository.times ?? defaults.times }, meta);
  }
  if (!/^https?:\/\//.test(address)) return undefined;
  const download = http({ url: address, filename: 'context' }, meta);
  return file(SCRATCH, [{ copy: download, from: '/context', to: '/', unpack: true }], meta);
}
