// Locks Python requirements against a package index, for one version of Python on Linux.
import { join } from 'node:path';
import { compare, explain, valid } from '@renovatebot/pep440';
import { groupBy } from '../../lib/io/groups';
import { once } from '../../lib/io/once';
import { filesInZip } from '../../lib/io/zip';
import { type Environment, LINUX, specialized } from '../../lib/python/markers';
import { plainName } from '../../lib/python/names';
import { allowsVersion, parseRequirement } from '../../lib/python/requirement';
import { withTemporaryFolder } from '../temporary-folder';
import { writeFiles } from '../write';
import { type Contents, readContents } from './contents';
import { requirementsInMetadata, requirementsOf } from './python-requirements';
import type { LockHelpers } from './systems/system';

const MOST_RESTARTS = 100;

interface IndexFile {
  readonly name: string;
  readonly url: string;
  readonly sha256: string;
  readonly python: string;
  readonly isYanked: boolean;
}

export interface PythonRelease {
  readonly name: string;
  readonly version: string;
  /** The hashes of all its files, so that the lock holds on every platform. */
  readonly hashes: readonly string[];
  /** The file that the root would take: a wheel if one fits, and otherwise the source distribution. */
  readonly file: IndexFile;
  readonly hasWheel: boolean;
  readonly extras?: readonly string[];
}

export const requirementsFileOf = (releases: readonly PythonRelease[]): string =>
  releases
    .map(({ name, version, hashes, extras = [] }) =>
      [
        `${name}${extras.length > 0 ? `[${extras.join()}]` : ''}==${version}`,
        ...hashes.map((hash) => `    --hash=sha256:${hash}`),
      ].join(' \\\n'),
    )
    .sort()
    .map((entry) => `${entry}\n`)
    .join('');

/** Reads the links of an index's page for one project. A file without a SHA-256 cannot be locked, and is left out. */
function filesOnPage(page: string, address: string): IndexFile[] {
  const unescaped = (text: string): string =>
    text.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
  return Array.from(page.matchAll(/<a\s((?:[^>"]|"[^"]*")*)>/g)).flatMap(([, attributes = '']) => {
    const [, link, sha256 = ''] = /\bhref="([^"#]+)#sha256=([\da-f]{64})"/.exec(attributes) ?? [];
    if (!link) return [];
    const url = new URL(unescaped(link), address);
    const python = unescaped(/data-requires-python="([^"]*)"/.exec(attributes)?.[1] ?? '');
    const name = decodeURIComponent(url.pathname.replace(/.*\//, ''));
    return { name, url: url.href, sha256, python, isYanked: attributes.includes('data-yanked') };
  });
}

export class PythonIndex {
  private readonly address = (process.env.PIP_INDEX_URL || 'https://pypi.org/simple').replace(/\/$/, '');
  private readonly requirements = new Map<string, Promise<string[]>>();
  private readonly values: Environment['values'];

  constructor(
    private readonly get: LockHelpers['get'],
    private readonly python: string,
  ) {
    const short = python.split('.').slice(0, 2).join('.');
    const implementation = { implementation_name: 'cpython', platform_python_implementation: 'CPython' };
    this.values = { ...LINUX, ...implementation, python_version: short, python_full_version: python };
  }

  /** Finds these releases. One that the index lacks is left out, because it may come from another index. */
  async releasesAmong(wanted: readonly { name: string; version: string }[]): Promise<PythonRelease[]> {
    const found = wanted.map(async ({ name, version }) =>
      (await this.releasesOf(plainName(name)).catch(() => [])).filter(
        (one) => valid(version) && compare(one.version, version) === 0,
      ),
    );
    return (await Promise.all(found)).flat();
  }

  /**
   * Chooses the newest allowed release of each package. If a later requirement rules out an earlier choice, the search
   * starts again with that requirement known.
   */
  async resolve(texts: readonly string[]): Promise<PythonRelease[]> {
    const limits = new Map<string, Set<string>>();
    restart: for (let count = 0; count < MOST_RESTARTS; count++) {
      const chosen = new Map<string, PythonRelease>();
      const pending = texts.map((text) => ({ text, extras: [] as readonly string[] }));
      // Requirements are added to the list during the loop, which then visits them too.
      for (const { text, extras } of pending) {
        const wanted = parseRequirement(text);
        if (!wanted || wanted.address) throw new Error(`${JSON.stringify(text)} names no release of an index`);
        if (specialized(wanted.marker, { values: this.values, extras }).length === 0) continue;
        const { name, specifier } = wanted;
        limits.set(name, new Set([...(limits.get(name) ?? []), specifier]));
        const earlier = chosen.get(name);
        if (earlier && !allowsVersion(specifier, earlier.version)) continue restart;
        if (earlier && wanted.extras.every((extra) => earlier.extras?.includes(extra))) continue;
        const release = {
          ...(earlier ?? (await this.newest(name, [...(limits.get(name) ?? [])]))),
          extras: [...new Set([...(earlier?.extras ?? []), ...wanted.extras])].sort(),
        };
        chosen.set(name, release);
        pending.push(...(await this.requirementsOf(release)).map((other) => ({ text: other, extras: release.extras })));
      }
      return [...chosen.values()];
    }
    throw new Error('the requirements contradict each other');
  }

  /** Lists the source distribution of a release that has no fitting wheel. */
  async sourcesOf({ file }: PythonRelease): Promise<Contents> {
    const content = await this.get(file.url);
    return withTemporaryFolder((folder) => {
      writeFiles([{ path: join(folder, 'sources'), before: undefined, after: content }]);
      return readContents(join(folder, 'sources'));
    });
  }

  private async newest(name: string, specifiers: readonly string[]): Promise<PythonRelease> {
    const allowed = (await this.releasesOf(name)).filter(
      ({ version, file }) =>
        allowsVersion(file.python, this.python) && specifiers.every((one) => allowsVersion(one, version)),
    );
    const release =
      allowed.find(({ version, file }) => !file.isYanked && !explain(version)?.is_prerelease) ?? allowed[0];
    if (release) return release;
    throw new Error(`the index has no ${name}${specifiers.filter(Boolean).join()} for Python ${this.python}`);
  }

  private fits({ name }: IndexFile): boolean {
    const [pythons = '', abi, platform = ''] = name.slice(0, -'.whl'.length).split('-').slice(-3);
    const minor = Number(this.python.split('.')[1]);
    const fitsPython = (tag: string): boolean =>
      tag === 'py3' ||
      (abi === 'abi3' || abi === 'none' ? Number(/^(?:cp|py)3(\d+)$/.exec(tag)?.[1]) <= minor : abi === `cp3${minor}`);
    return (
      name.endsWith('.whl') && pythons.split('.').some(fitsPython) && /^any$|(many|musl)linux\w*_x86_64/.test(platform)
    );
  }

  /** The releases of a project that the root can install, newest first. */
  private readonly releasesOf = once(async (name: string): Promise<PythonRelease[]> => {
    const address = `${this.address}/${name}/`;
    const versionOf = (file: IndexFile): string | undefined =>
      file.name.endsWith('.whl') ? file.name.split('-')[1] : /-(\d[^-]*)\.(tar\.\w+|zip)$/.exec(file.name)?.[1];
    const byVersion = groupBy(filesOnPage(String(await this.get(address, 'text/html')), address), versionOf);
    const releases = [...byVersion].flatMap(([version, files]) => {
      const file = files.find((one) => this.fits(one)) ?? files.find((one) => !one.name.endsWith('.whl'));
      const hashes = files.map(({ sha256 }) => sha256).sort();
      return version && valid(version) && file ? { name, version, hashes, file, hasWheel: this.fits(file) } : [];
    });
    return releases.sort((a, b) => compare(b.version, a.version));
  });

  private requirementsOf(release: PythonRelease): Promise<string[]> {
    const { url } = release.file;
    const fromWheel = async (): Promise<Buffer | undefined> => {
      for await (const { content } of filesInZip(await this.get(url), (path) =>
        /^[^/]+\.dist-info\/METADATA$/.test(path),
      ))
        return content;
      return undefined;
    };
    const read = async (): Promise<string[]> =>
      release.hasWheel
        ? requirementsInMetadata((await this.get(`${url}.metadata`).catch(fromWheel))?.toString())
        : requirementsOf(await this.sourcesOf(release));
    if (!this.requirements.has(url)) this.requirements.set(url, read());
    return this.requirements.get(url) as Promise<string[]>;
  }
}
