import { file } from '../llb/file';
import { git, http } from '../llb/source';
import { SCRATCH, type State } from '../llb/state';

/** A context given as an address: a git repository, or else an archive to download. Undefined for anything else. */
export function remoteContext(address: string, keepGitDirectory?: boolean): State | undefined {
  const [, remote = '', query, fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s.exec(address) ?? [];
  const notes = { name: `[internal] load context ${remote.replace(/\/\/[^/]*@/, '//')}` };
  if (/^(git|ssh):\/\/|^[\w.-]+@[\w.-]+:|^https?:\/\/.*\.git\/?$/.test(remote)) {
    const parameters = new URLSearchParams(query);
    const [fragmentRef, ...path] = fragment.split(':');
    const named = ['checksum', 'commit', 'ref', 'tag', 'branch'].map((name) => parameters.get(name)).find(Boolean);
    const subdirectory = parameters.get('subdir') ?? path.join(':');
    return git({ remote, ref: named ?? fragmentRef, subdirectory, keepGitDirectory }, notes);
  }
  if (!/^https?:\/\//.test(address)) return undefined;
  const download = http({ url: address, filename: 'context' }, notes);
  return file(SCRATCH, [{ copy: download, from: '/context', to: '/', unpack: true }], notes);
}
