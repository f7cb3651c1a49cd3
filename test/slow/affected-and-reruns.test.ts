import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { build, recipe } from '../support/build';
import { commitAll, pkgsmith } from '../support/cli';
import { contentOf, NONCE, write } from '../support/files';
import { keep, melangeFile } from '../support/melange';
import { rootTree, serveRepository } from '../support/roots';

const NAMES = ['p0', 'p1', 'p2', 'p3'];
const EDITS = ['instruction', 'file', 'variable', 'comment', 'description', 'unused', 'nothing'];
/** Every run makes other files, so that whatever depends on a package that has run must run too. */
const work = (version) => `head -c9 /dev/urandom | base64; : ${version('instruction')}`;

/** The odd packages are melange files. `edits` has what differs from the first revision, for each package. */
function filesOf(salt, edges, edits = []) {
  return Object.fromEntries(
    NAMES.flatMap((name, index) => {
      const version = (what) => (edits[index] === what ? `new${salt}` : `old${salt}`);
      const needs = NAMES.slice(0, index).filter((_, other) => edges[index * NAMES.length + other]);
      const head = `# ${version('comment')}\n`;
      const folder = [[`${name}/file`, version('file')]];
      if (index % 2 === 1) {
        const script = `echo ran:${name}; ${keep(name, `${work(version)} \${{vars.used}}`)}`;
        const vars = { used: version('variable'), unused: version('unused') };
        return [
          ...folder,
          [
            `${name}.yaml`,
            head +
              contentOf(
                melangeFile(name, [script], {
                  vars,
                  packages: needs,
                  package: { description: version('description') },
                }),
              ),
          ],
        ];
      }
      const script = `echo ran:${name}; { ${work(version)} {{ .USED }}; } > /out/${name}`;
      const more = {
        version: '1',
        description: version('description'),
        dependencies: needs.map((stage) => ({ stage, to: '/needs' })),
      };
      return [
        ...folder,
        [`${name}/vars.yaml`, { USED: version('variable'), UNUSED: version('unused') }],
        [`${name}/pkg.yaml`, head + contentOf(recipe(name, [script], more))],
      ];
    }),
  );
}

test('affected and why agree with what BuildKit runs again', async () => {
  const { url } = await serveRepository([]);
  const cases = fc.tuple(
    fc.array(fc.boolean(), { minLength: 16, maxLength: 16 }),
    fc.array(fc.constantFrom(...EDITS), { minLength: 4, maxLength: 4 }),
  );
  let count = 0;
  const property = fc.asyncProperty(cases, async ([edges, edits]) => {
    const salt = `${NONCE}-${count++}`;
    const root = rootTree([url], filesOf(salt, edges), {}, { melange: { sourceDir: '$PKG_NAME' } });
    await commitAll(root);
    await build(root, 'all/test');
    const { ran } = await build(write(root, filesOf(salt, edges, edits)), 'all/test');
    const ask = async (...args) =>
      JSON.parse((await pkgsmith(root, [...args, '--since=HEAD', '--json', '--target-platform=linux'])).stdout);
    // A description changes the APK, and runs no instruction.
    assert.deepEqual(
      await ask('affected'),
      NAMES.filter((name, index) => ran.includes(name) || edits[index] === 'description'),
    );
    for (const [index, name] of NAMES.entries()) {
      const causes = (await ask('why', '-t', name)).filter(({ kind }) => kind !== 'metadata');
      assert.equal(causes.length > 0, ran.includes(name), name);
      for (const { way } of causes) assert.ok(way.every((step) => ran.includes(step)));
      if (EDITS.indexOf(edits[index]) < 3)
        assert.ok(
          causes.some(({ kind, way }) => kind === edits[index] && way.join() === name),
          name,
        );
    }
  });
  await fc.assert(property, {
    seed: Number(process.env.FUZZ_SEED ?? 1),
    numRuns: Number(process.env.FUZZ_RUNS ?? 4),
    endOnFailure: true,
  });
});
