import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { stringify } from 'yaml';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { lastSegment } from '../../recipes/expand/sources';
import type { Distribution } from '../../recipes/format/distribution';
import { FORMAT_NAMES } from '../../recipes/format/format-names';
import { isHttpAddress, withoutCredentials } from '../../recipes/format/source';
import { RECIPE_FILE } from '../../recipes/load/tree';
import { wrongAnswerFor } from '../../recipes/expand/wrong-answer';
import { type Answer, withSavedDownload } from '../download';
import { checkWhole } from '../../lib/io/archive';
import { Refusal, withHttp } from '../../lib/net/http';
import { catalogsOfAll } from '../distributions';
import { openWorkspace, type TreeFlags } from '../workspace';
import { type BuildSystem, findBuildSystem } from './build-system';
import { type Contents, readContents } from './contents';
import { identify, SAFE_NAME } from './identity';
import { findServices } from './services';

export interface ArchiveFlags extends TreeFlags {
  readonly from: string;
  readonly name?: string;
  readonly base?: string;
}

function fetchArchive(url: string): Promise<{ answer: Answer; contents: Contents }> {
  const inspect = async (file: string, answer: Answer): Promise<{ answer: Answer; contents: Contents }> => {
    const wrong = wrongAnswerFor(true, answer.head, answer.contentType);
    if (wrong) throw new Refusal(wrong);
    // A truncated archive throws a plain error, so that the download is retried. Any other error would only recur, so
    // it is thrown as a `Refusal`.
    await checkWhole(file);
    const contents = await readContents(file).catch(({ message }: Error) => Promise.reject(new Refusal(message)));
    return { answer, contents };
  };
  return withHttp((client) => client.get(url, {}, (response) => withSavedDownload(response, inspect))).catch(
    ({ message }: Error) => refuse('DownloadFailed', `cannot use ${withoutCredentials(url)}: ${message}`),
  );
}

/**
 * Replaces the version in an address by a variable, so that a new version is one edit. A match beside a digit or a dot
 * is part of another number, and stays.
 */
function withVersionVariable(url: string, version: string | undefined): string {
  if (!version) return url;
  const [, server = '', path = ''] = /^(\w+:\/\/[^/]*)(.*)$/s.exec(url) ?? [];
  const alone = new RegExp(String.raw`(?<![\d%]|\d\.)${version.replaceAll('.', '\\.')}(?!\d|\.\d)(?=(\w)?)`, 'g');
  return server + path.replace(alone, (_, letter?: string) => (letter ? '${PKG_VERSION}' : '$PKG_VERSION'));
}

function rootOf(
  { tools, moreTools }: BuildSystem,
  base: string | undefined,
  distributions: readonly [Distribution, ...Distribution[]],
): object {
  if (base) return { variant: 'scratch', dependencies: [{ image: base }] };
  const [{ format, apk, deb }] = distributions;
  if (format) {
    const lists = FORMAT_NAMES.filter((name) => distributions.some((one) => one.format === name))
      .map((name) => [name, name === 'apk' ? ['busybox', ...tools] : moreTools?.slice()] as const)
      .filter(([, list]) => list);
    return { install: lists.length > 0 ? Object.fromEntries(lists) : undefined };
  }
  const hasRepositories = (apk?.repositories.length ?? 0) > 0;
  if (!hasRepositories && deb?.repositories.length) return { variant: 'deb', install: moreTools };
  return hasRepositories
    ? { variant: 'apk', install: ['busybox', ...tools] }
    : { variant: 'alpine', install: moreTools };
}

/**
 * Generates the recipe for a source archive. It returns the recipe's text, its path in the tree and notes for the user.
 */
export async function recipeFromArchive(flags: ArchiveFlags): Promise<{ path: string; text: string; notes: string[] }> {
  if (!isHttpAddress(flags.from)) refuse('BadOption', `--from ${quoted(flags.from)} is not an HTTP or HTTPS address`);
  if (flags.name !== undefined && !SAFE_NAME.test(flags.name))
    refuse('BadOption', `--name ${quoted(flags.name)} must be letters and digits, with + . _ or - after the first`);
  if (!existsSync(resolve(flags.root, flags.file)))
    refuse('NoPkgfile', `${quoted(flags.root)} has no ${flags.file}; start a tree with "pkgsmith init" first`);
  const { catalogs, platforms } = await openWorkspace(flags);
  // Braces and dollar signs are escaped, because a recipe would read them as a template's action or a variable.
  const url = new URL(flags.from).href.replace(/[{}]|\$(?=PKG_)/g, encodeURIComponent);
  const shown = withoutCredentials(url);
  const { answer, contents } = await fetchArchive(url);

  const { name: found, version } = identify(lastSegment(shown), contents);
  const name = flags.name ?? found ?? refuse('BadOption', 'the archive does not say its name; give one with --name');
  const [other] = catalogsOfAll(catalogs).flatMap((one) => one.for(platforms).get(name) ?? []);
  if (other) refuse('DuplicateName', `the tree has a package ${quoted(name)} already; give another --name`, other.at);

  const system = findBuildSystem(contents);
  const services = findServices(name, contents.texts);
  const { sha256, sha512 } = answer;
  const source = {
    url: withVersionVariable(shown, version),
    sha256,
    sha512,
    extract: true,
    strip: contents.strip || undefined,
  };
  const recipe = {
    name,
    version,
    ...rootOf(system, flags.base, catalogs.distributions),
    steps: [{ sources: [source] }, ...system.steps, ...services.steps],
    finalize: [{ from: '/rootfs' }],
    ...services.keys,
  };
  const notes = [
    !system.name && 'pkgsmith finds no way to install from this archive, so the recipe copies its files to /usr/share',
    system.note,
    ...services.notes,
    !version && 'the archive does not say its version; add one before you make an APK',
    shown !== url && 'the recipe leaves out the credentials; give them to the build as a secret',
  ].filter((note) => typeof note === 'string');
  return { path: join(name, RECIPE_FILE), text: stringify(recipe, { lineWidth: 0 }), notes };
}
