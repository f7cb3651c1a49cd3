// The image of release 0.2.0 is built from its commit. It publishes a repository, which today's image then carries on.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CHECKOUT, findOnPath } from '../sandbox/host';
import { once } from '../../lib/io/once';
import { imageBuildArgs } from '../sandbox/sandbox';
import { imageName, REGISTRY } from '../support/build';
import { filesIn, temporary } from '../support/files';
import { newPublisher, stamped, warningsOf } from '../support/life/publishing';
import { REPLACED } from '../support/life/site';
import { succeed } from '../support/process';

const RELEASED_COMMIT = '7810227';

const releasedImage = once(async () => {
  const [source, name] = [temporary(), imageName()];
  await succeed('sh', ['-ec', 'git archive "$0" | tar -xC "$1"', RELEASED_COMMIT, source], { cwd: CHECKOUT });
  const args = imageBuildArgs(REGISTRY, source);
  await succeed('buildctl', [...args, `--output=type=image,name=${name},push=true`]);
  return name;
});

for (const format of ['apk', 'deb', 'rpm']) {
  const skip = format === 'apk' && !findOnPath('apk') && "apk-tools' apk is not on PATH";
  test(`a client does not notice that its ${format} repository is carried on`, { skip }, async () => {
    const publisher = await newPublisher(format, { ...stamped('tool'), ...stamped('data') });
    publisher.configure({}, { sourceDateEpoch: 1700000000 });
    const released = { opts: { source: await releasedImage(undefined) } };
    await publisher.publish(released);
    publisher.write(stamped('tool', 1));
    assert.ok(!Object.keys((await publisher.publish(released)).files).some((path) => path.startsWith('history/')));
    const client = await publisher.newClient();
    assert.deepEqual(await client.sync(['tool']), ['data 1.0-0', 'tool 1.0-0', 'tool 1.0-1']);
    const before = Object.entries(filesIn(publisher.site, 'latin1')).filter(([path]) => !REPLACED.test(path));

    publisher.write(stamped('tool', 2));
    await publisher.build({}, 'all/installable');
    assert.equal(warningsOf(await publisher.publish()), '');
    assert.deepEqual(await client.sync(['tool', 'data']), ['data 1.0-0', 'tool 1.0-0', 'tool 1.0-1', 'tool 1.0-2']);
    assert.deepEqual([client.read('usr/share/tool/stamp'), client.read('usr/share/data/stamp')], ['tool 2', 'data 0']);
    const after = filesIn(publisher.site, 'latin1');
    for (const [path, bytes] of before) assert.ok(after[path] === bytes, `${path} has changed`);
  });
}
