// One tree as DEB, RPM and APK, installed by the real apt, dnf, rpm and apk.
import assert from 'node:assert/strict';
import { cpSync, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findOnPath } from '../../sandbox/host';
import { build, recipe, tree } from '../../support/build';
import { onClient } from '../../support/debian-client';
import { temporary } from '../../support/files';
import { MACHINE } from '../../support/packaging';
import { succeed } from '../../support/process';

const FILES = `umask 002; cd /out
  put() { mkdir -p "$(dirname "$1")"; printf "$2" > "$1"; chmod "\${3:-644}" "$1"; }
  put usr/bin/acme '#!/usr/bin/env node\\n' 755
  put usr/bin/acme-user '' 4755; put usr/bin/acme-group '' 2755; put "usr/bin/acme's" '' 6755
  put usr/share/doc/acme/README text; put var/lib/acme/state ''; chmod 2770 var/lib/acme
  for folder in sudoers.d init.d other/conf.d acme; do put etc/$folder/acme ''; done
  put usr/share/plugins/first ''; put usr/share/tables/first ''; put usr/lib/dracut/tool ''`;
const OWNED = ['usr/bin/acme-user', 'usr/bin/acme-group', "usr/bin/acme's", 'usr/share/doc/acme', 'var/lib/acme'];

const TREE = {
  'acme/pkg.yaml': recipe('acme', [FILES], {
    version: '1',
    checks: { allow: ['setuidgid'] },
    owners: Object.fromEntries(OWNED.map((path) => [path, '60321:60322'])),
    rpm: { foreignFolders: ['usr/share/plugins'], ownFolders: ['/usr/lib/dracut/'] },
    apk: { scripts: { 'post-install': '#!/bin/sh\n: > /ran\n' } },
  }),
  // No recipe names these two, so a package manager takes them only if the scan has found the need.
  'nodejs/pkg.yaml': recipe(
    'nodejs',
    [`mkdir -p /out/usr/bin; cd /out/usr/bin; printf '#!/bin/sh\\necho node runs\\n' > node; chmod 755 node`],
    { version: '20' },
  ),
  'shell/pkg.yaml': recipe('shell', ['mkdir /out/bin; cp -L /bin/sh /out/bin/sh'], { version: '1' }),
};

async function repositoryOf(format) {
  const site = temporary();
  cpSync((await build(tree(TREE), `all/${format}`)).out, site, { recursive: true });
  return site;
}

const SHOW = `stat -c '%a %u:%g %n' /usr/bin/acme-* "/usr/bin/acme's" /var/lib/acme /var/lib/acme/state`;
const shown = (owner, [group, user, both, folder]) =>
  [
    `${group} ${owner} /usr/bin/acme-group`,
    `${user} ${owner} /usr/bin/acme-user`,
    `${both} ${owner} /usr/bin/acme's`,
    `${folder} ${owner} /var/lib/acme`,
    `644 ${owner} /var/lib/acme/state\n`,
  ].join('\n');
const AS_DECLARED = shown('60321:60322', [2755, 4755, 6755, 2770]);

test('apt installs a package with its interpreter, owners and modes', async () => {
  const script = `echo 'deb [trusted=yes] file:/site stable main' > /etc/apt/sources.list
    apt-get update >&2; apt-get -y install acme >&2; acme; ${SHOW}; dpkg --verify acme`;
  assert.equal(await onClient(await repositoryOf('deb'), ['apt'], script), `node runs\n${AS_DECLARED}`);
});

/** Stands for Fedora's own packages: it has the shell, and folders of other modes and types than ours would be. */
const SYSTEM = `Name: system
Version: 1
Release: 1
Summary: The system
License: MIT
Provides: /bin/sh
%description
%install
cd %{buildroot}; mkdir -p etc/sudoers.d etc/rc.d/init.d etc/other/conf.d usr/share/plugins usr/share/tables
ln -s rc.d/init.d etc/init.d
%files
%defattr(-,root,root,750)
%dir /etc/sudoers.d
%dir /etc/other
%dir /etc/other/conf.d
%dir /usr/share/plugins
%dir %attr(755,root,root) /usr/share/tables
%dir /etc/rc.d/init.d
/etc/init.d`;

test('dnf and rpm install an RPM beside the owners of shared folders, and never make a file setuid root', async () => {
  const script = `export HOME=/root; rm -rf /etc/init.d; cat > system.spec <<'END'\n${SYSTEM}\nEND
    rpmbuild --quiet -bb --define "_rpmdir $PWD" system.spec >&2; rpm -i */system*.rpm >&2
    dnf -y --releasever=1 --repofrompath=acme,/site --nogpgcheck --nodocs install acme >&2
    acme; ${SHOW}; rpm --verify acme; test ! -e /usr/share/doc/acme/README
    echo ==; rpm -q --queryformat '[%{FILEMODES:perms} %{FILENAMES}\\n]' acme | grep ^d
    echo ==; rpm -e acme; rpm -i --noscripts /site/*/acme*.rpm >&2; ${SHOW}
    echo ==; rpm2cpio /site/*/acme*.rpm | cpio -tv --quiet | grep -c '^...[sS]\\|^......[sS]' || :`;
  const said = await onClient(await repositoryOf('rpm'), ['dnf', 'rpm', 'cpio'], script);
  const [installed, folders, withoutScripts, setuidInPayload] = said.split('==\n');
  assert.equal(installed, `node runs\n${AS_DECLARED}`);
  assert.deepEqual(folders.trim().split('\n'), [
    'drwxr-xr-x /etc/acme',
    'drwxr-xr-x /usr/lib/dracut',
    'drwxrwxr-x /usr/share/doc/acme',
    'drwxr-xr-x /usr/share/tables',
    'drwxrwx--- /var/lib/acme',
  ]);
  assert.equal(withoutScripts, shown('0:0', [755, 755, 755, 770]));
  assert.equal(setuidInPayload, '0\n');
});

const skip = !findOnPath('apk') && "apk-tools' apk is not on PATH, and neither Debian nor conda-forge packages it";

test('apk installs a package with the interpreters of its program and of its script', { skip }, async () => {
  const target = temporary();
  const flags = ['--initdb', '--no-network', '--no-cache', '--allow-untrusted', '--arch', MACHINE, '--root', target];
  const { stdout } = await succeed('apk', ['add', ...flags, '--repository', await repositoryOf('apk'), 'acme']);
  assert.deepEqual(stdout.match(/(?<=Installing )\S+/g).sort(), ['acme', 'nodejs', 'shell']);
  assert.ok(existsSync(join(target, 'ran')));
  const { mode, uid, gid } = statSync(join(target, 'usr/bin/acme-user'));
  assert.deepEqual([mode & 0o7777, uid, gid], [0o4755, 60321, 60322]);
});
