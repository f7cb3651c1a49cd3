// The commands of the pages on running a repository and on signing, as typed.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { debianMirror } from '../sandbox/debian-mirror';
import { findOnPath } from '../sandbox/host';
import { debianProgram } from '../sandbox/tools';
import { pkgfile } from '../support/build';
import { folder, temporary, write } from '../support/files';
import { debianSystem, newClient } from '../support/life/clients';
import { keyNameOf, stamped } from '../support/life/publishing';
import { serveWithNginx } from '../support/life/site';
import { newToken } from '../support/life/token';
import { commandsOf, typeIn } from '../support/manual';
import { serveFolder } from '../support/server';

test('a Debian system follows the guide through a fix, a new soname, a withdrawal and a new key', async () => {
  const [home, site, system] = [temporary(), await serveWithNginx(), await debianSystem(['apt'])];
  const root = join(home, 'acme');
  const variables = {
    MIRROR: debianMirror(),
    SITE: site.root,
    URL: site.url,
    PATH: `${dirname(debianProgram('rsync', 'rsync'))}:${process.env.PATH}`,
  };
  const section = (heading) => commandsOf('docs/distributions.md', heading);
  const trust = (name) =>
    write(system.root, {
      'etc/apt/acme.asc': readFileSync(join(root, name)),
      'etc/apt/sources.list': `deb [signed-by=/etc/apt/acme.asc] ${site.url} stable main\n`,
    });
  const upgrade = () =>
    system.run(`apt='apt-get -y -o APT::Update::Error-Mode=any -o APT::Sandbox::User=root'
      { $apt update; $apt install ask; $apt upgrade; } >&2
      echo $(ask) $(dpkg-query -Wf '\${Version} ' ask libanswer) of $(apt-cache madison ask | wc -l)`);

  await typeIn(home, section('The first release'), variables);
  trust('acme.asc');
  assert.equal(await upgrade(), '41 1.0-0 1.0-0 of 1\n');

  const fix = await typeIn(root, section('A security fix'), variables);
  assert.match(fix.stderr, /libanswer 1.0-r0 is published/);
  assert.equal(await upgrade(), '42 1.0-0 1.0-1 of 1\n');

  const soname = await typeIn(root, section('A new soname'), variables);
  assert.match(soname.stderr, /cannot install ask 1.0-0 .*libanswer.so.1/);
  assert.equal(await upgrade(), '42 1.0-1 2.0-1 of 2\n');

  const withdrawal = await typeIn(root, section('A withdrawal'), variables);
  assert.match(withdrawal.stdout, /^pool\/main\/a\/ask\/ask_1.0-1_amd64.deb$/m);
  assert.equal(await upgrade(), '42 1.0-2 2.0-1 of 2\n');

  const [both, onlyNew] = section('A new key');
  await typeIn(root, [both], variables);
  await upgrade();
  await typeIn(root, [onlyNew], variables);
  await assert.rejects(upgrade(), /NO_PUBKEY/);
  trust('acme-2.asc');
  assert.equal(await upgrade(), '42 1.0-2 2.0-1 of 2\n');
});

test('a key in SoftHSM signs three repositories, which the real clients accept', async () => {
  const home = folder({ 'tree/Pkgfile': pkgfile() });
  const root = write(join(home, 'tree'), stamped('tool'));
  const commands = commandsOf('docs/signing.md', 'Signing outside the builder');
  assert.match((await typeIn(root, commands, await newToken())).stdout, /^signed 3 indexes and 2 packages$/m);
  const { url } = await serveFolder(join(home, 'new'));
  for (const format of findOnPath('apk') ? ['apk', 'deb', 'rpm'] : ['deb', 'rpm']) {
    const client = await newClient(format, `${url}/${format}`, 'amd64');
    client.trust({ [keyNameOf(format)]: readFileSync(join(root, keyNameOf(format))) });
    assert.deepEqual(await client.sync(['tool']), ['tool 1.0-0']);
  }
});
