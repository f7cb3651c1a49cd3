import { join } from 'node:path';
import { CHECKOUT } from '../sandbox/host';
import { folder } from './files';
import { execute, succeed } from './process';

export const BUNDLE = join(CHECKOUT, 'dist/pkgsmith.js');

export const tryPkgsmith = (root, args, options = {}) =>
  execute(process.execPath, [BUNDLE, ...args], { cwd: root, ...options });
export const pkgsmith = (root, args, options = {}) =>
  succeed(process.execPath, [BUNDLE, ...args], { cwd: root, ...options });

export const plainTree = (files) => folder({ Pkgfile: 'format: v1alpha2\n', ...files });
export const bare = (name, more = {}) => ({ name, variant: 'scratch', finalize: [{ from: '/pkg' }], ...more });

export const git = (cwd, ...args) =>
  succeed('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.org', ...args], { cwd });

/** Commits everything, and returns the commit's hash. */
export async function commitAll(root) {
  await git(root, 'init', '-qb', 'main');
  await git(root, 'add', '-A');
  await git(root, 'commit', '-qm', 'state');
  return (await git(root, 'rev-parse', 'HEAD')).stdout.trim();
}
