// Asks a tree's repositories for the packages that a new recipe needs.
import { createGunzip } from 'node:zlib';
import { pipeline, Readable } from 'node:stream';
import { InputError } from '../../lib/diagnostics/diagnostics';
import { addTo } from '../../lib/io/groups';
import { isHttpAddress } from '../../lib/net/address';
import { atFirstThatWorks } from '../../lib/net/fallback';
import { addressesOfIndex } from '../../lib/net/mirrors';
import type { Distribution } from '../../recipes/format/distribution';
import type { Platform } from '../../recipes/format/platform';
import { queryApks, upstreamSetOf } from '../../roots/apk/repositories';
import type { DebQuery } from '../../roots/deb/answers';
import { debSetOf } from '../../roots/deb/choose';
import { askDebSet, type DebReply, openSources } from '../../roots/deb/repositories';
import type { DirectReader } from '../repositories';
import type { AskedLibrary } from './asked-libraries';

const MODULE_IN_CONTENTS = /^usr\/(?:lib|share)\/(?:[\w-]+-linux-\w+\/)?pkgconfig\/([^/\s]+)\.pc[ \t]+(\S+)$/gm;

/** Among packages with the same module, the one for OpenSSL wins, and then the one with the shortest name. */
const byPreference = (a: string, b: string): number =>
  Number(b.includes('openssl')) - Number(a.includes('openssl')) || a.length - b.length || (a < b ? -1 : 1);

/** The repositories of one distribution. One that cannot be read has no packages, and adds a line to `notes`. */
export class Available {
  readonly notes = new Set<string>();

  constructor(
    private readonly distribution: Distribution,
    private readonly platform: Platform,
    private readonly reader: DirectReader,
  ) {}

  /** The upstream version of a Debian package, such as 1.24. */
  async versionOf(name: string): Promise<string | undefined> {
    const { answers: [answer] = [], table = [] } = (await this.askDebian([{ name }])) ?? {};
    const version = answer && 'packages' in answer ? table[answer.packages[0] ?? -1]?.entry.version : undefined;
    return version && /^(?:\d+:)?(\d+(?:\.\d+)*)/.exec(version)?.[1];
  }

  /** The names, for `install`, of those libraries that the APK repositories have. */
  async apksFor(libraries: readonly AskedLibrary[]): Promise<string[]> {
    const names = libraries.flat().map((name) => `pc:${name}`);
    if (names.length === 0) return [];
    const queries = names.map((name) => ({ world: [name], candidates: [] }));
    const reply = await this.tolerating(
      queryApks(upstreamSetOf(this.distribution, this.platform), queries, this.reader),
    );
    const found = names.filter((_, index) => 'packages' in (reply?.answers[index] ?? {}));
    return [...new Set(libraries.flatMap((own) => found.find((name) => own.includes(name.slice(3))) ?? []))];
  }

  /** The Debian packages that have these libraries, less those that cannot be installed with the others. */
  async debsFor(libraries: readonly AskedLibrary[]): Promise<string[]> {
    if (libraries.length === 0) return [];
    const modules = await this.debianModules(libraries);
    const names = [
      ...new Set(
        libraries.flatMap((own) => own.flatMap((name) => modules.get(name)?.sort(byPreference) ?? [])[0] ?? []),
      ),
    ];
    for (;;) {
      const reply = await this.askDebian(
        names.map((_, index) => ({ world: names.slice(0, index + 1), candidates: [] })),
      );
      const failed = reply?.answers.findIndex((answer) => !('packages' in answer)) ?? -1;
      if (failed < 0) return names.sort();
      names.splice(failed, 1);
    }
  }

  /** Reads the repositories' lists of files, and gives the packages that have each pkg-config module. */
  private async debianModules(libraries: readonly AskedLibrary[]): Promise<Map<string, string[]>> {
    const { sources, architecture } = debSetOf(this.distribution, this.platform);
    const modules = new Map<string, string[]>();
    const read = async (address: string): Promise<void> =>
      (await this.reader.http()).get(address, { 'accept-encoding': 'identity' }, async ({ content }) => {
        let rest = '';
        for await (const chunk of pipeline(
          Readable.from(content),
          createGunzip({ chunkSize: 1 << 20 }),
          () => undefined,
        )) {
          const text = rest + (chunk as Buffer).toString('latin1');
          rest = text.slice(text.lastIndexOf('\n') + 1);
          for (const [, name = '', owners = ''] of text.includes('/pkgconfig/')
            ? text.slice(0, text.length - rest.length).matchAll(MODULE_IN_CONTENTS)
            : [])
            for (const owner of owners.split(',')) addTo(modules, name, owner.replace(/.*\//, ''));
        }
      });
    // Debian has a list for each component, and Ubuntu has one for the whole suite. The list for `all` is the largest.
    for (const name of [architecture, 'all']) {
      if (name === 'all' && !libraries.flat().some((one) => /proto/.test(one))) break;
      for (const { folder, components } of sources.filter((source) => isHttpAddress(source.folder) && !source.isOwn))
        for (const path of [...components.map((component) => `${folder}/${component}`), folder])
          await atFirstThatWorks(
            addressesOfIndex(`${path}/Contents-${name}.gz`, this.distribution.mirrors),
            read,
          ).catch(() => undefined);
    }
    if (modules.size === 0)
      this.notes.add(
        `the repositories have no list of their files, so add the packages for these libraries to "install": ${libraries.map(([name]) => name).join(', ')}`,
      );
    return modules;
  }

  private async askDebian(queries: readonly DebQuery[]): Promise<DebReply | undefined> {
    const set = debSetOf(this.distribution, this.platform);
    if (set.sources.length === 0 || queries.length === 0) return undefined;
    return this.tolerating(
      openSources(set, this.reader).then((opened) => askDebSet(set, opened, queries, this.reader)),
    );
  }

  private tolerating<Result>(work: Promise<Result>): Promise<Result | undefined> {
    return work.catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      return void this.notes.add(`the recipe may lack packages, because a repository cannot be read: ${error.message}`);
    });
  }
}
