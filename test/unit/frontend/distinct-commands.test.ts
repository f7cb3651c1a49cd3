import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inputsFirst } from '../../../llb/definition';
import { decode } from '../../../proto/codec';
import { compiled } from '../../support/memory';

const recipe = (name, text = name) => ({
  name,
  version: '1',
  description: 'A package',
  variant: 'scratch',
  dependencies: [{ image: 'busybox' }],
  steps: [{ install: [`echo ${text} > /rootfs/${name}`] }],
  finalize: [{ from: '/rootfs' }],
});

/** Lists the command of each step that runs a helper. */
async function helperCommands(recipes, target) {
  const files = Object.fromEntries(recipes.map((one) => [`${one.name}/pkg.yaml`, one]));
  const state = await compiled({ Pkgfile: 'format: v1alpha2\nmaintainer: A <a@example.com>\n', ...files }, target);
  return inputsFirst(state.vertex)
    .map(({ bytes }) => decode('Op', bytes).exec?.process.args ?? [])
    .flatMap((args) => (args.includes('--helper') ? args.join(' ') : []));
}

// Steps with equal commands make the daemon's memory grow with the square of their number.
for (const target of ['all/apk', 'all/deb', 'all/rpm']) {
  test(`no two helper steps of ${target} have the same command`, async () => {
    const commands = await helperCommands([recipe('aa'), recipe('bb'), recipe('cc')], target);
    assert.ok(commands.length > 3);
    assert.deepEqual([...new Set(commands)], commands);
  });
}

test("editing an instruction changes no helper's command, so an unchanged result is not packed again", async () => {
  assert.deepEqual(
    await helperCommands([recipe('aa', 'edited'), recipe('bb')], 'all/apk'),
    await helperCommands([recipe('aa'), recipe('bb')], 'all/apk'),
  );
});
