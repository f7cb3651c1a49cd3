// Gives later steps the git dependencies of a Node project as local repositories.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { prefetchedFolder, type ToolName } from '../../recipes/format/prefetch';
import { type Checkout, httpsOf } from './npm-downloads';

const folderOf = ({ url }: Checkout): string => `git/${createHash('sha256').update(url).digest('hex').slice(0, 12)}`;

const git = (folder: string, args: readonly string[], input?: Buffer): Buffer =>
  execFileSync('git', ['-C', folder, ...args], { input, maxBuffer: 2 ** 31 - 1 });

/**
 * Makes a local repository from the git pack among the `downloads`, and returns the git configuration that redirects the
 * dependency's URL to it. git hashes each object, so the repository has either exactly the files of the commit or none.
 */
export function addRepository(tool: ToolName, out: string, checkout: Checkout, downloads: string): string {
  const [{ url, commit }, folder] = [checkout, join(out, folderOf(checkout))];
  mkdirSync(folder, { recursive: true });
  git(folder, ['init', '--quiet', '--bare', '--template=', `--initial-branch=at-${commit}`]);
  appendFileSync(join(folder, 'shallow'), `${commit}\n`);
  git(folder, ['unpack-objects', '-q'], readFileSync(join(downloads, 'git', commit)));
  git(folder, ['update-ref', `refs/heads/at-${commit}`, commit]);
  const aliases = [...new Set([url, httpsOf(url)])].map((alias) => `\tinsteadOf = ${alias}\n`);
  return `[url "file://${prefetchedFolder(tool)}/${folderOf(checkout)}"]\n${aliases.join('')}`;
}

/** For a repository on GitHub that `addRepository` has made, gives the commit's archive and its address there. */
export function gitArchiveOf(out: string, checkout: Checkout): { address: string; content: Buffer } | undefined {
  const [, project] = /^\w+:\/\/(?:[^/]*@)?github\.com\/(.+?)(?:\.git)?$/.exec(checkout.url) ?? [];
  if (!project) return undefined;
  return {
    address: `https://codeload.github.com/${project}/tar.gz/${checkout.commit}`,
    content: git(join(out, folderOf(checkout)), ['archive', '--prefix=package/', checkout.commit]),
  };
}

/** Turns the address of GitHub's archive of a commit into the address of that commit. Any other text stays. */
export const commitAddressOf = (address: string): string =>
  address.replace(/^https:\/\/codeload\.(github\.com\/[^/]+\/[^/]+)\/tar\.gz\/(?=\w{40}$)/, 'git+https://$1.git#');
