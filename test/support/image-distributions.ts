// Images that stand in for distributions. Each has a real package manager, and a repository of its own in /repository.
import { generateKeyPairSync } from 'node:crypto';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { findOnPath } from '../sandbox/host';
import { build, imageName, pkgfile, recipe, tree } from './build';
import { DEBIAN_KEYS, debianSettings, indexOfDebs, makeDeb } from './debs';
import { folder, NONCE, temporary } from './files';

async function pushed(files, site) {
  const name = imageName();
  await build(tree(files), 'system', {
    flags: [`--local=site=${site}`],
    opts: { 'context:site': 'local:site' },
    output: `type=image,name=${name},push=true,compression=uncompressed`,
  });
  return name;
}

/** The repository is a small layer of its own over `NAME/root`, so that the large layers are built and pushed once. */
async function onDebianRoot(install, script, site) {
  const name = imageName();
  const system = {
    name: 'system',
    variant: 'deb',
    install,
    dependencies: [{ context: 'site', to: '/repository' }],
    steps: [{ env: { NONCE }, build: [`chmod -R a+rX /repository; cd /repository\n${script}`] }],
    finalize: [{ from: '/repository' }],
  };
  const root = tree({ Pkgfile: pkgfile({ deb: debianSettings() }), ...DEBIAN_KEYS, 'system/pkg.yaml': system });
  await build(root, 'system/root', {
    flags: [`--local=site=${site}`],
    opts: { 'context:site': 'local:site' },
    output: `type=image,name=${name},push=true,compression=uncompressed`,
  });
  return name;
}

/** `tool` recommends `extra`, and its script records whether a service may start. */
export function aptImage() {
  const postinst = '#!/bin/sh\n/usr/sbin/policy-rc.d tool start; echo "$? $http_proxy" > /opt/policy\n';
  const debs = [
    makeDeb('tool', '2-0', { Recommends: 'extra', scripts: { postinst } }),
    makeDeb('extra', '1-0'),
    makeDeb('patch', '1-0'),
  ];
  const site = folder({ Packages: indexOfDebs(debs), ...Object.fromEntries(debs.map((deb) => [deb.path, deb.bytes])) });
  return onDebianRoot(['apt'], `echo 'deb [trusted=yes] copy:/repository ./' > /etc/apt/sources.list`, site);
}

const specOf = (name, version, head, files = `/opt/${name}`) => `Name: ${name}
Version: ${version}
Release: 1
Summary: ${name}
License: MIT
AutoReqProv: no
${head}
%description
%install
mkdir -p %{buildroot}/opt; echo ${version} > %{buildroot}/opt/${name}
%files
${files}
`;

/**
 * The RPM `system` is installed, and stands for Debian's files: it provides the shell, the C library and `provides`.
 * `tool` recommends `extra`. The script `adjust` runs last.
 */
export function rpmImage(install, provides = [], adjust = '') {
  const site = folder({
    'system.spec': specOf('system', 1, `Provides: /bin/sh rtld(GNU_HASH) %{libc} ${provides.join(' ')}`),
    'tool.spec': specOf('tool', 2, 'Recommends: extra'),
    'extra.spec': specOf('extra', 1, ''),
    'patch.spec': specOf('patch', 1, ''),
  });
  const script = `export HOME=/root
    mkdir -p /etc/rpm /etc/dnf/vars /etc/yum.repos.d /etc/zypp/repos.d /usr/lib64
    echo '%_dbpath /var/lib/rpm' > /etc/rpm/macros; echo 1 > /etc/dnf/vars/releasever
    echo /usr/lib64 > /etc/ld.so.conf.d/lib64.conf
    libc=$(ls /usr/lib/*/libc.so.6 /usr/lib/*-gnu/ld-linux*.so.* | /usr/lib/rpm/elfdeps --provides | tr '\\n' ' ')
    rpmbuild --quiet -bb --define "_rpmdir $PWD" --define "libc $libc" *.spec
    rpm -i */system*.rpm; createrepo_c --quiet .
    printf '[own]\\nname=own\\nbaseurl=file:///repository\\ngpgcheck=0\\n' | tee /etc/zypp/repos.d/own.repo > /etc/yum.repos.d/own.repo
    ${adjust}`;
  return onDebianRoot(['rpm', 'createrepo-c', ...install], script, site);
}

/** BusyBox with the apk of this machine, which must be static. Its repository is signed. The script `adjust` runs last. */
export async function apkImage(adjust = '') {
  const encoding = {
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  };
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048, ...encoding });
  const packageOf = (name, version) =>
    recipe(name, [`mkdir /out/opt; echo ${version} > /out/opt/${name}`], { version });
  const vendor = tree({
    Pkgfile: pkgfile({ apk: { publicKey: 'own.rsa.pub' } }),
    'own.rsa.pub': publicKey,
    'tool/pkg.yaml': packageOf('tool', '2'),
    'patch/pkg.yaml': packageOf('patch', '1'),
  });
  const flags = [`--secret=id=apk-signing-key,src=${join(folder({ key: privateKey }), 'key')}`];
  const site = temporary();
  cpSync((await build(vendor, 'all/apk', { flags })).out, site, { recursive: true });
  cpSync(findOnPath('apk'), join(site, 'apk'));
  const script = `mkdir -p /etc/apk/keys /lib/apk/db; mv /repository/apk /sbin/apk; : > /etc/apk/world; : > /lib/apk/db/installed
    echo /repository > /etc/apk/repositories; echo '${publicKey}' > /etc/apk/keys/own.rsa.pub
    ln -sf busybox /bin/sh; rm /bin/bash
    ${adjust}
    mkdir /image; cp -a /bin /etc /lib /repository /sbin /usr /image; mkdir -m 1777 /image/tmp`;
  const more = { dependencies: [{ context: 'site', to: '/repository' }], finalize: [{ from: '/image' }] };
  return pushed({ 'system/pkg.yaml': recipe('system', [script], more) }, site);
}

/** A Pkgfile whose one distribution, `own`, builds in an image. */
export const inImage = (format, image, more = {}) =>
  pkgfile({ distributions: { own: { image, [format]: {}, ...more } } });

/** A package on the distribution's root, whose result is /out. */
export const onImage = (name, instructions, more = {}) => ({
  name,
  version: '1',
  steps: [{ env: { NONCE }, build: [`mkdir -p /out/opt; echo ran:${name}`, ...instructions] }],
  finalize: [{ from: '/out' }],
  ...more,
});
