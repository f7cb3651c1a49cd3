// Generates a random history of a small tree, publishes each step, and compares real clients with a model of the
// repository. No recipe runs an instruction, so the second architecture needs no emulator.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { parse } from 'yaml';
import { newKey } from '../../sandbox/apk-files';
import { build, failure, pkgfile } from '../build';
import { pkgsmith } from '../cli';
import { folder, temporary, write } from '../files';
import { newClient } from './clients';
import { newGpg } from './keys';
import { libraryFiles } from './libraries';
import { serveWithNginx } from './site';

const versionOf = ({ version, release }) => `${version}.0-${release}`;
const labelOf = (one) => `${one.name} ${versionOf(one)}`;
const newestFirst = (a, b) => b.version - a.version || b.release - a.release;
const stampOf = (name) => `usr/share/${name}/stamp`;

class Life {
  root = temporary();
  /** `app` links to `lib`, and the other packages stand alone. */
  recipes = new Map(['lib', 'app', 'tool'].map((name) => [name, { name, version: 1, release: 0 }]));
  soname = 1;
  withdrawn = [];
  architectures = ['amd64'];
  suites = ['stable'];
  /** The keys of the Pkgfile, and those that clients have been given. */
  keys = [];
  trusted = [];
  /** For each suite and architecture, the listed releases and a client. */
  views = new Map();
  /** The recipes whose files an interrupted copy may have left on the server. */
  halfCopied = new Set();
  count = 0;

  constructor(
    readonly format,
    readonly site,
    readonly keepReleases,
    readonly random,
  ) {
    this.gpg = format === 'apk' ? undefined : newGpg();
  }

  pick = (items) => items[Math.floor(this.random() * items.length)];
  leaves = () => [...this.recipes.keys()].filter((name) => !['lib', 'app'].includes(name));

  async addKey() {
    const name = `key${this.count++}.${this.gpg ? 'asc' : 'rsa.pub'}`;
    this.keys.unshift({ name, ...(this.gpg ? await this.gpg.newKey(name) : newKey()) });
  }

  writeTree() {
    for (const name of readdirSync(this.root)) rmSync(join(this.root, name), { recursive: true });
    const { format, keys, withdrawn, keepReleases } = this;
    for (const suite of this.suites) {
      const section = {
        published: this.site.url,
        publicKey: keys.map(({ name }) => name),
        ...(format === 'deb' && { suite }),
      };
      const file = suite === 'stable' ? 'Pkgfile' : suite;
      write(this.root, {
        [file]: pkgfile({ sourceDateEpoch: 1700000000, withdrawn, keepReleases, [format]: section }),
      });
    }
    write(this.root, Object.fromEntries(keys.map(({ name, publicKey }) => [name, publicKey])));
    for (const one of this.recipes.values()) write(join(this.root, one.name), this.filesOf(one));
  }

  filesOf({ name, version, release, isSplit }) {
    const stamp = (part) => ({ [`common/${stampOf(part)}`]: labelOf({ name: part, version, release }) });
    const common = { name, version: `${version}.0`, release, variant: 'scratch', finalize: [{ from: '/pkg/common' }] };
    const part = `${name}-doc`;
    const recipe = {
      ...common,
      ...(name === 'lib' && {
        finalize: [...common.finalize, { from: '/pkg/{{ .ARCH }}' }],
        rpm: { provides: ['/bin/sh'] },
      }),
      ...(name === 'app' && {
        dependencies: [{ stage: 'lib', runtime: true }],
        finalize: [...common.finalize, { from: '/usr/share/lib/sample', to: '/usr/share/app/plugin' }],
      }),
      ...(isSplit && { subpackages: [{ name: part, noarch: true, paths: [`usr/share/${part}`] }] }),
    };
    return {
      'pkg.yaml': recipe,
      ...stamp(name),
      ...(isSplit && stamp(part)),
      ...(name === 'lib' && libraryFiles(`libanswer.so.${this.soname}`)),
    };
  }

  optionsFor(suite) {
    const secret = folder({ key: this.keys.map(({ privateKey }) => privateKey).join('') });
    return {
      flags: [`--secret=id=${this.gpg ? 'gpg' : 'apk'}-signing-key,src=${secret}/key`],
      opts: {
        filename: suite === 'stable' ? 'Pkgfile' : suite,
        platform: this.architectures.map((one) => `linux/${one}`).join(),
      },
    };
  }

  /** Builds the repository of one suite, and returns the folder of each platform in a random order. */
  async build(suite) {
    this.writeTree();
    const { out, warnings } = await build(this.root, `all/${this.format}`, this.optionsFor(suite));
    const folders = this.architectures.length > 1 ? this.architectures.map((one) => join(out, `linux_${one}`)) : [out];
    return {
      folders: this.random() < 0.5 ? folders : folders.toReversed(),
      said: warnings.map(({ text }) => text).join('\n'),
    };
  }

  async copy({ folders }) {
    for (const out of folders) await this.site.publish(out, this.pick(['cp', 'rsync']));
  }

  isWithdrawn = ({ name, version, release }) =>
    this.withdrawn.some((one) => [name, `${name}=${version}.0-r${release}`].includes(one));

  /** The releases that the recipes have. `soname` is the one that a release has or needs. */
  current = () =>
    [...this.recipes.values()].flatMap((one) => [
      { ...one, soname: this.soname },
      ...(one.isSplit ? [{ ...one, name: `${one.name}-doc`, isNoarch: true }] : []),
    ]);

  nextListed(listed) {
    const all = [...new Map([...this.current(), ...listed].map((one) => [labelOf(one), one])).values()]
      .filter((one) => !this.isWithdrawn(one))
      .sort(newestFirst);
    const named = (name, among = all) => among.filter((one) => one.name === name);
    const kept = all.filter((one) => named(one.name).indexOf(one) < (this.keepReleases ?? Infinity));
    for (const { soname } of named('app', kept))
      if (!named('lib', kept).some((one) => one.soname === soname))
        kept.push(named('lib').find((one) => one.soname === soname));
    return kept.sort(newestFirst);
  }

  /** Builds and publishes every suite, and returns the warnings. */
  async publish() {
    let said = '';
    for (const suite of this.suites) {
      const result = await this.build(suite);
      await this.copy(result);
      said += result.said;
      const shared =
        this.format === 'apk'
          ? []
          : (this.views.get(`${suite} amd64`)?.listed ?? []).filter(({ isNoarch }) => isNoarch);
      for (const architecture of this.architectures) {
        const key = `${suite} ${architecture}`;
        const view = this.views.get(key) ?? {
          listed: shared,
          client: await newClient(this.format, this.site.url, architecture, suite),
        };
        this.views.set(key, { ...view, listed: this.nextListed(view.listed) });
      }
    }
    this.halfCopied.clear();
    return said;
  }

  async checkClients() {
    const checks = Array.from(this.views, async ([key, { listed, client }]) => {
      client.trust(Object.fromEntries(this.trusted.map(({ name, publicKey }) => [name, publicKey])));
      const newest = new Map(listed.toReversed().map((one) => [one.name, labelOf(one)]));
      assert.deepEqual(await client.sync([...newest.keys()]), listed.map(labelOf).sort(), key);
      for (const [name, label] of newest) assert.equal(client.read(stampOf(name)), label, key);
    });
    await Promise.all(checks);
  }

  /** Runs `bump`, which must raise the releases of exactly these recipes. */
  async bump(args, names) {
    this.writeTree();
    await pkgsmith(this.root, ['bump', ...args]);
    for (const name of names) this.recipes.get(name).release++;
    for (const { name, release } of this.recipes.values())
      assert.equal(parse(readFileSync(join(this.root, name, 'pkg.yaml'), 'utf8')).release, release, name);
  }

  /** A new signature would give other bytes to the files of an interrupted copy, so their releases are raised first. */
  leaveHalfCopied() {
    for (const name of this.halfCopied) if (this.recipes.has(name)) this.recipes.get(name).release++;
  }

  addRecipe() {
    const name = `extra${this.count++}`;
    this.recipes.set(name, { name, version: 1, release: 0 });
    return name;
  }
}

const STEPS = {
  async release(life) {
    const recipe = life.pick([...life.recipes.values()]);
    Object.assign(recipe, { version: recipe.version + 1, release: 0 });
    await life.publish();
  },
  async patch(life) {
    const names = [...new Set([0, 1].map(() => life.pick([...life.recipes.keys()])))];
    await life.bump(['--release', ...names], names);
    await life.publish();
  },
  async 'new soname'(life) {
    if (life.halfCopied.size > 0) await life.publish();
    life.soname++;
    life.recipes.get('lib').release++;
    assert.match((await life.build('stable')).said, /app\/pkg.yaml:\S+ this index breaks app .*bump --dependents lib/);
    const { error } = await failure(life.root, 'all/installable', life.optionsFor('stable'));
    assert.match(
      error,
      new RegExp(`app/pkg.yaml:\\S+ cannot install app .*libanswer.so.${life.soname - 1}.*bump --dependents lib`),
    );
    await life.bump(['--dependents', 'lib'], ['app']);
    await build(life.root, 'all/installable', life.optionsFor('stable'));
    assert.doesNotMatch(await life.publish(), /breaks/);
  },
  async split(life) {
    const recipe = life.pick([...life.recipes.values()]);
    Object.assign(recipe, { isSplit: true, release: recipe.release + 1 });
    await life.publish();
  },
  async withdraw(life) {
    const recipe = life.recipes.get(life.pick(life.leaves()));
    life.withdrawn.push(`${recipe.name}=${recipe.version}.0-r${recipe.release}`);
    life.writeTree();
    assert.match(
      (await failure(life.root, `all/${life.format}`, life.optionsFor('stable'))).error,
      /is withdrawn.*raise the release/,
    );
    recipe.release++;
    await life.publish();
    await life.site.deleteUnlisted();
  },
  async remove(life) {
    const name = life.pick(life.leaves());
    life.recipes.delete(name);
    if (life.random() < 0.7) life.withdrawn.push(name, `${name}-doc`);
    life.addRecipe();
    await life.publish();
  },
  async 'add an architecture'(life) {
    life.architectures = ['amd64', 'arm64'];
    life.addRecipe();
    await life.publish();
  },
  async 'add a suite'(life) {
    if (life.format === 'deb') life.suites = ['stable', 'testing'];
    life.recipes.get('app').release++;
    await life.publish();
  },
  async 'extend the key'(life) {
    life.leaveHalfCopied();
    const [key] = life.keys;
    // The secret stays as it was first exported.
    await life.gpg?.gpg(['--quick-set-expire', key.fingerprint, `${2 + life.count++}y`]);
    key.publicKey = (await life.gpg?.exported(key.fingerprint)) ?? key.publicKey;
    life.recipes.get('lib').release++;
    await life.publish();
  },
  async 'change the key'(life) {
    life.leaveHalfCopied();
    await life.addKey();
    // apt and apk go on with only the old key, because it signs too. dnf needs the new one first.
    if (life.format === 'rpm') life.trusted = life.keys;
    life.recipes.get('app').release++;
    await life.publish();
    await life.checkClients();
    life.trusted = life.keys = life.keys.slice(0, 1);
    life.recipes.get('lib').release++;
    await life.publish();
  },
  async 'copy half way'(life) {
    const recipe = life.pick([...life.recipes.values()]);
    recipe.release++;
    life.halfCopied.add(recipe.name);
    const { folders } = await life.build('stable');
    life.site.publishHalf(folders[0], life.random());
  },
  async 'two publishers'(life) {
    if (life.halfCopied.size > 0) await life.publish();
    const [first, second] = [life.recipes.get(life.pick(life.leaves())), life.recipes.get('app')];
    first.release++;
    const [lost, overwritten] = [labelOf(first), await life.build('stable')];
    first.release--;
    second.release++;
    const winner = await life.build('stable');
    for (const result of [overwritten, winner]) await life.copy(result);
    const named = new RegExp(`${lost.replace('-', '-r?')} is lost: .*publish the commit that has it`);
    assert.match((await life.build('stable')).said, named);
    first.release++;
    assert.match(await life.publish(), /is lost: .*this build lists it again/);
  },
};

export const STEP_NAMES = Object.keys(STEPS);

/** Draws the steps of a history. Each kind of step comes once before any comes again. */
export function drawSteps(seed, length) {
  const order = fc.shuffledSubarray(STEP_NAMES, { minLength: STEP_NAMES.length });
  return fc
    .sample(order, { seed, numRuns: Math.ceil(length / STEP_NAMES.length) })
    .flat()
    .slice(0, length);
}

export async function live(format, seed, steps) {
  const numbers = fc.sample(fc.noBias(fc.nat(999)), { seed, numRuns: 100 * steps.length });
  const life = new Life(format, await serveWithNginx(), seed % 2 ? undefined : 2, () => numbers.pop() / 1000);
  await life.addKey();
  life.trusted = [...life.keys];
  await life.publish();
  await life.checkClients();
  for (const [position, name] of steps.entries()) {
    try {
      await STEPS[name](life);
      await life.checkClients();
    } catch (error) {
      throw new Error(`${format}, seed ${seed}, after ${steps.slice(0, position + 1).join(', ')}: ${error.message}`, {
        cause: error,
      });
    }
  }
}
