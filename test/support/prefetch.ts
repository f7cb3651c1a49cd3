// The checks that `prefetch` must pass with every tool. Each tool's test gives a registry on loopback and a project.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { tarFiles } from '../../lib/io/tar-reader';
import { Repository } from '../sandbox/registry';
import { validateSpdx } from '../sandbox/validators';
import { BASE, build, failure, REGISTRY, tree, withFreshDaemon } from './build';
import { commitAll } from './cli';
import { contentOf, filesIn, folder, hash, NONCE, write } from './files';
import { serveGit } from './git-server';
import { TOKEN } from './registries';

/** A repository on loopback with one commit. */
export async function serveCommit(files) {
  const repository = folder(files);
  return { commit: await commitAll(repository), ...(await serveGit(repository)) };
}

export const libraries = (path) =>
  JSON.parse(readFileSync(path, 'utf8'))
    .packages.filter(
      ({ primaryPackagePurpose, checksums }) => primaryPackagePurpose === 'LIBRARY' && checksums.length > 0,
    )
    .map(({ externalRefs }) => externalRefs[0].referenceLocator.replace(/\?.*/, ''))
    .sort();

/** The hash of each file among the prefetched downloads in a tree's source store. */
export async function storedFiles(root, options) {
  const { out } = await build(root, 'all/sources', options);
  const archives = Object.keys(filesIn(out)).filter((path) => path.endsWith('.tar'));
  const files = archives.flatMap((path) => [...tarFiles(readFileSync(join(out, path)))]);
  assert.notEqual(files.length, 0);
  return Object.fromEntries(files.map(([path, content]) => [path, hash('sha256', content)]));
}

/** Each set of images is pushed once, because a registry may fail if one repository gets a layer twice at a time. */
const pushed = new Map();

/**
 * `setUp` gives:
 * - `project(version)`, the files of a program that prints `one VERSION two`, where `one` has that version;
 * - `step`, the settings of the prefetch step, and `steps`, which build and install the command `say`;
 * - `downloads()`, the archives that the registry has sent since the last call;
 * - `purls`, the SBOM's libraries for version 1, and `faults`, edits of the project with the error for each;
 * - `republish(word)`, which gives `one` 2 another content at the same address, so that `project(2)` prints the word.
 *
 * With `isBrief`, one build is the only check.
 */
export function testPrefetch(tool, images, setUp, { title = tool, isBrief = false } = {}) {
  let given;
  let image;
  before(async () => {
    if (!pushed.has(images)) pushed.set(images, new Repository(`${REGISTRY}/language-${title}:test`).push(images()));
    image = await pushed.get(images);
    given = await setUp();
  });
  const files = (name, project, { steps = given.steps, env = {}, ...more } = {}) => ({
    ...Object.fromEntries(
      Object.entries(project).flatMap(([path, content]) =>
        content === undefined ? [] : [[`${name}/project/${path}`, content]],
      ),
    ),
    [`${name}/pkg.yaml`]: {
      name,
      version: '1',
      variant: 'scratch',
      dependencies: [{ image }],
      steps: [
        { env: { NONCE, ...env }, prepare: ['cp -R /pkg/project/. .'] },
        { prefetch: tool, ...given.step },
        ...steps,
      ],
      finalize: [{ from: '/rootfs' }],
      ...more,
    },
  });
  const options = (more = {}) => ({
    ...more,
    args: { BUILDKIT_CACHE_MOUNT_NS: NONCE + title, SOURCE_DATE_EPOCH: 1700000000 },
    flags: ['--secret=id=token,env=TOKEN', ...(more.flags ?? [])],
    env: { TOKEN: given.secret ?? TOKEN, ...more.env },
  });
  const running = () => [...given.steps, { install: ['cp -a /rootfs/. / && echo ran:say && say > /rootfs/said'] }];

  if (isBrief) {
    test(`${title}: builds with no network`, async () => {
      const root = tree(files('a', given.project(1), { steps: running() }));
      assert.equal((await build(root, 'a', options())).files.said, 'one 1 two\n');
    });
    return { files, options };
  }

  test(`${title}: builds with no network, downloads each dependency once, and again from a source store`, async () => {
    const root = tree(files('a', given.project(1), { steps: running() }));
    const first = await build(root, 'a', options());
    assert.equal(first.files.said, 'one 1 two\n');
    assert.deepEqual(given.downloads(), ['one-1', 'two-1']);

    const sbom = join((await build(root, 'a/sbom', options())).out, 'sbom.spdx.json');
    validateSpdx(sbom);
    assert.deepEqual(libraries(sbom), given.purls);
    const store = await build(root, 'all/sources', options());
    const kept = [
      first.logs,
      readFileSync(sbom, 'latin1'),
      ...[store, first].flatMap(({ out }) => Object.values(filesIn(out, 'latin1'))),
    ];
    assert.ok(!kept.some((text) => text.includes(TOKEN)));
    await withFreshDaemon(async (env) => {
      const flags = [`--local=store=${store.out}`];
      const opts = { 'force-network-mode': 'none', 'context:pkgsmith-sources': 'local:store' };
      const again = await build(root, 'a', options({ env, flags, opts }));
      assert.deepEqual([again.ran, filesIn(again.out, 'latin1')], [['say'], filesIn(first.out, 'latin1')]);
    });

    write(root, { 'a/project/NOTES': 'an edit' });
    const edited = await build(root, 'a', options());
    assert.ok(
      !edited.vertices.some(
        ({ name, cached, completed }) => name.startsWith(`[a prefetch] ${tool}`) && completed && !cached,
      ),
    );
    write(root, files('b', given.project(2), { steps: running() }));
    assert.equal((await build(root, 'b', options())).files.said, 'one 2 two\n');
    assert.deepEqual(given.downloads(), ['one-2']);
  });

  test(`${title}: each fault is an error at the step's line`, async () => {
    const project = given.project(1);
    const cases = [
      ...given.faults.map(([edit, message]) => [files('a', { ...project, ...edit(project) }), message]),
      [files('a', project, { dependencies: [{ image: BASE }] }), /does not run; add the tool/],
    ];
    for (const [all, message] of cases) {
      const root = tree(all);
      const { error, logs } = await failure(root, 'a', options());
      const line =
        contentOf(all['a/pkg.yaml'])
          .split('\n')
          .findIndex((text) => text.includes('prefetch:')) + 1;
      assert.match(error, new RegExp(`a/pkg.yaml:${line}:\\d+: prefetch ${tool}: .*${message.source}`), error + logs);
    }
  });

  test(`${title}: a dependency that was published anew builds, and its store is that of an empty cache`, async () => {
    const projectSaying = async (word) => {
      await given.republish(word);
      return tree(files('a', given.project(2), { steps: running() }));
    };
    const earlier = await projectSaying('old');
    assert.equal((await build(earlier, 'a', options())).files.said, 'old two\n');
    const root = await projectSaying('new');
    assert.equal((await build(root, 'a', options())).files.said, 'new two\n');
    // A branch with the earlier lock file still has its downloads.
    write(earlier, { 'a/project/NOTES': 'an edit' });
    assert.equal((await build(earlier, 'a', options())).files.said, 'old two\n');
    const withEmptyCache = {
      ...options(),
      args: { ...options().args, BUILDKIT_CACHE_MOUNT_NS: `${NONCE}${title}-empty` },
    };
    // Another variable makes the download run again.
    const other = tree(files('a', given.project(2), { steps: running(), env: { OTHER: '1' } }));
    assert.deepEqual(await storedFiles(root, options()), await storedFiles(other, withEmptyCache));
  });

  return { files, options };
}
