import { refuse } from '../../lib/diagnostics/diagnostics';
import { checkWhole } from '../../lib/io/archive';
import { atFirstThatWorks } from '../../lib/net/fallback';
import { Refusal, withHttp } from '../../lib/net/http';
import { addressesOf, type Mirrors } from '../../lib/net/mirrors';
import { lastSegment } from '../../recipes/expand/sources';
import { wrongAnswerFor } from '../../recipes/expand/wrong-answer';
import { withoutCredentials } from '../../recipes/format/source';
import { type Answer, withSavedDownload } from '../download';
import { type Contents, readContents } from './contents';
import { declaredVersion, identify } from './identity';
import type { Project } from './project';

function fetchArchive(url: string, mirrors: Mirrors): Promise<{ answer: Answer; contents: Contents }> {
  const inspect = async (file: string, answer: Answer): Promise<{ answer: Answer; contents: Contents }> => {
    const wrong = wrongAnswerFor(true, answer.head, answer.contentType);
    if (wrong) throw new Refusal(wrong);
    // A truncated archive throws a plain error, so that the download is retried. Any other error would only recur, so
    // it is thrown as a `Refusal`.
    await checkWhole(file);
    const contents = await readContents(file).catch(({ message }: Error) => Promise.reject(new Refusal(message)));
    return { answer, contents };
  };
  return withHttp((client) =>
    atFirstThatWorks(addressesOf(url, mirrors), (address) =>
      client.get(address, {}, (response) => withSavedDownload(response, inspect)),
    ),
  ).catch(({ message }: Error) => refuse('DownloadFailed', `cannot use ${withoutCredentials(url)}: ${message}`));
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

export async function projectInArchive(address: string, mirrors: Mirrors): Promise<Project> {
  // Braces and dollar signs are escaped, because a recipe would read them as a template's action or a variable.
  const url = new URL(address).href.replace(/[{}]|\$(?=PKG_)/g, encodeURIComponent);
  const shown = withoutCredentials(url);
  const { answer, contents } = await fetchArchive(url, mirrors);
  const [{ name, version }, declared] = [identify(lastSegment(shown), contents), declaredVersion(contents)];
  const { sha256, sha512 } = answer;
  const source = {
    url: withVersionVariable(shown, version),
    sha256,
    sha512,
    extract: true,
    strip: contents.strip || undefined,
  };
  const differs =
    declared &&
    version &&
    !/^0\.0\.0/.test(declared) &&
    !`${declared}.`.startsWith(`${version}.`) &&
    !version.startsWith(declared);
  const notes = [
    !version && 'the archive does not say its version; add one before you make a package',
    differs && `the archive's name has the version ${version}, and its build files have ${declared}; check "version"`,
    shown !== url && 'the recipe leaves out the credentials; give them to the build as a secret',
  ].filter((note) => typeof note === 'string');
  return { name, version, contents, notes, folder: '.', sourceFor: () => source };
}
