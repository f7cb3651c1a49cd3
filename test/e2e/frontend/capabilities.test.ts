import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compile } from '../../../planner/compile';
import { CAPABILITY } from '../../../compiler/options';
import { encodeDefinition } from '../../../llb/definition';
import { image, local } from '../../../llb/source';
import { hostPlatform } from '../../../recipes/format/platform';
import { build, FRONTEND, tree } from '../../support/build';
import { filesIn, NONCE, temporary } from '../../support/files';
import { LAYERED, LAYERING } from '../../support/layering';
import { OPTIONS, plan } from '../../support/memory';
import { execute } from '../../support/process';

const root = tree(LAYERING);

test('with all capabilities, later files replace earlier ones of any type', async () => {
  assert.deepEqual((await build(root, 'a')).files, LAYERED);
});

for (const missing of [
  ['passthrough'],
  ['passthrough', 'merge', 'diff'],
  ['passthrough', 'merge', 'diff', 'replace'],
]) {
  test(`without ${missing.join(', ')}, the files are the same and tests still gate them`, async () => {
    const platform = hostPlatform();
    const options = {
      ...OPTIONS,
      capabilities: new Set(
        Object.entries(CAPABILITY)
          .filter(([name]) => !missing.includes(name))
          .map(([, id]) => id),
      ),
      workerPlatform: platform,
      ownImage: () => image({ reference: FRONTEND, platform }),
      context: () => local({ name: 'context', unique: NONCE, sharedKey: NONCE }),
    };
    const out = temporary();
    const solve = async (target) => {
      const input = encodeDefinition(compile(await plan(LAYERING, target, { platform }), options).state);
      return execute('buildctl', ['build', `--local=context=${root}`, `--output=type=local,dest=${out}`], { input });
    };
    const { code, stderr } = await solve('a');
    assert.equal(code, 0, stderr);
    assert.deepEqual(filesIn(out), LAYERED);
    assert.match((await solve('failing')).stderr, /exit code: 9/);
  });
}
