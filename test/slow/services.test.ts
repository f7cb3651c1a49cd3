// Two real services without scripts in their recipes, under a running systemd and OpenRC, and before the linters.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { debianMirror } from '../sandbox/debian-mirror';
import { findOnPath } from '../sandbox/host';
import { onClient } from '../support/debian-client';
import { lines, temporary, write } from '../support/files';
import { debianSystem } from '../support/life/clients';
import { assertFindings, SERVICE_FINDINGS } from '../support/linter-findings';
import { commandsOf, typeIn } from '../support/manual';
import { succeed } from '../support/process';
import { buildServices, inMachine } from '../support/real-services';
import { systemRpm } from '../support/services';

const site = temporary();
const TOOLS = ['procps', 'curl', 'libevent-2.1-7'];
let host;

before(async () => {
  for (const format of ['deb', 'rpm', 'apk']) await buildServices(format, site);
  host = await debianSystem(['systemd-container', 'piuparts', 'apt']);
});

/** `state` says for each service who runs it, whether it is a new process, and on which port it answers. */
const STATE = `
  answers() { case $1 in
    memcached) (exec 3<> /dev/tcp/127.0.0.1/$2; echo version >&3; head -c 7 <&3) 2> /dev/null | grep -q VERSION ;;
    *) curl -sf http://127.0.0.1:$2/uuid | grep -q uuid ;; esac; }
  state() { sleep 2; for name in memcached go-httpbin; do
    pid=$(pgrep -x $name) || { echo "$1: $name is stopped"; continue; }
    [ "$pid" = "$(cat /tmp/$name 2> /dev/null)" ] && age=same || age=new; echo $pid > /tmp/$name
    echo "$1: $age $name as $(ps -o user:20= $pid) on" $(for port in 11211 11212 8080; do ! answers $name $port || echo $port; done)
  done; }`;

const storyOf = ({ take, remove, disable, enabled }) => `${STATE}
  ${take(1)} >&2; state installed; echo enabled: $(${enabled})
  sed -i s/11211/11212/ /etc/memcached/settings; { ${disable}; } >&2
  ${take(2)} >&2; state upgraded; echo enabled: $(${enabled}); head -qn1 /etc/{memcached,go-httpbin}/settings
  ${take(1)} >&2; state downgraded; echo enabled: $(${enabled})
  ${remove} >&2; state removed; id -un memcached`;

const STORY = lines(
  'installed: new memcached as memcached on 11211',
  'installed: new go-httpbin as go-httpbin on 8080',
  'enabled: go-httpbin memcached',
  'upgraded: new memcached as memcached on 11212',
  'upgraded: go-httpbin is stopped',
  'enabled: memcached',
  '# Release 1',
  '# Release 2',
  'downgraded: new memcached as memcached on 11212',
  'downgraded: go-httpbin is stopped',
  'enabled: memcached',
  'removed: memcached is stopped',
  'removed: go-httpbin is stopped',
  'memcached',
);

const SYSTEMD = {
  disable: 'systemctl disable --now go-httpbin',
  enabled: "ls /etc/systemd/system/multi-user.target.wants | grep -o 'memcached\\|go-httpbin'",
};

test('apt and systemd take them through their life, and obey policy-rc.d and presets', async () => {
  const apt = 'apt-get -y --allow-downgrades -o Dpkg::Options::=--force-confold';
  const take = (release) => `${apt} install /site/deb/${release}/pool/main/*/*/{memcached,go-httpbin}_*.deb`;
  const script = `${storyOf({ ...SYSTEMD, take, remove: `${apt} remove memcached go-httpbin` })}
    ${take(2)} >&2; state again
    ${apt} purge memcached go-httpbin >&2; find /etc /var/lib/systemd -name '*memcached*' -o -name '*httpbin*'
    printf '#!/bin/sh\\nexit 101\\n' > /usr/sbin/policy-rc.d; chmod 755 /usr/sbin/policy-rc.d
    mkdir /etc/systemd/system-preset; echo 'disable memcached.service' > /etc/systemd/system-preset/00-own.preset
    ${take(2)} >&2; state forbidden; echo enabled: $(${SYSTEMD.enabled})`;
  const more = lines(
    'again: new memcached as memcached on 11212',
    'again: go-httpbin is stopped',
    'forbidden: memcached is stopped',
    'forbidden: go-httpbin is stopped',
    'enabled: go-httpbin',
  );
  assert.equal(await inMachine(host, ['apt', 'systemd', ...TOOLS], site, script, true), STORY + more);
});

test('dnf and systemd do the same', async () => {
  const dnf = 'dnf -y --releasever=1 --nogpgcheck';
  const take = (release) => `${dnf} install /site/rpm/${release}/*/{memcached,go-httpbin}-[0-9]*.rpm`;
  const libraries = `'"$(ls /lib/*-linux-gnu/{libc.so.6,libevent-2.1.so.7,ld-linux*} | /usr/lib/rpm/elfdeps --provides | xargs)"'`;
  const script = `${systemRpm(libraries)}; ${take(2)} >&2; rpm --verify memcached go-httpbin; ${dnf} remove memcached go-httpbin >&2
    ${storyOf({ ...SYSTEMD, take, remove: `${dnf} remove memcached go-httpbin` })}; ${SYSTEMD.enabled} || :`;
  assert.equal(await inMachine(host, ['dnf', 'rpm', 'systemd', ...TOOLS], site, script, true), STORY);
});

test('apk and OpenRC do the same', { skip: !findOnPath('apk') && "apk-tools' apk is not on PATH" }, async () => {
  cpSync(findOnPath('apk'), join(site, 'apk/apk'));
  const apk = '/site/apk/apk --allow-untrusted --force-non-repository';
  const story = storyOf({
    take: (release) => `${apk} add /site/apk/${release}/*/{memcached,go-httpbin}-[0-9]*.apk`,
    remove: `${apk} del --purge memcached go-httpbin`,
    disable: 'rc-service go-httpbin stop; rc-update del go-httpbin',
    enabled: "rc-update show default | grep -o 'memcached\\|go-httpbin'",
  });
  const script = `${apk} add --initdb --virtual busybox >&2; mkdir -p /run/openrc/{exclusive,starting,started,stopping,inactive,wasinactive,failed,hotplugged,daemons,options,scheduled,tmp}
    echo default > /run/openrc/softlevel\n${story}`;
  assert.equal(await inMachine(host, ['openrc', ...TOOLS], site, script, false), STORY);
});

test('the DEBs pass piuparts, for an installation and for an upgrade', async () => {
  const { root } = await debianSystem(['apt', 'passwd', 'libevent-2.1-7'], 'bookworm', 'true');
  const sources = 'deb [trusted=yes] file:/old stable main\n';
  cpSync(join(site, 'deb/1'), join(write(root, { 'etc/apt/sources.list': sources }), 'old'), { recursive: true });
  await succeed('sh', ['-c', 'chmod -R a+rX . && tar -czf "$0/base.tgz" .', host.root], { cwd: root });
  cpSync(join(site, 'deb/2'), join(host.root, 'new'), { recursive: true });
  const options = '--basetgz /base.tgz --distribution bookworm --mirror file:/old --keep-sources-list --no-eatmydata';
  const said = await host.run(
    `: > /etc/resolv.conf; piuparts ${options} /new/pool/main/*/*/*.deb 2>&1 | grep -v DEBUG | tail -n 60 || :`,
  );
  assert.match(said, /PASS: Installation, upgrade and purging tests[^]*PASS: All tests/);
});

test('lintian and rpmlint find exactly the known findings', async () => {
  const script = `export HOME=/root; rpm --import /site/rpm/key.asc >&2
    lintian --allow-root --tag-display-limit 0 /site/deb/2/pool/main/*/*/*.deb || :; rpmlint /site/rpm/2/*/*.rpm || :`;
  assertFindings(await onClient(site, ['lintian', 'rpmlint', 'rpm'], script), SERVICE_FINDINGS);
});

test("elfutils finds a program's debug data by its build id", async () => {
  const script = `dpkg -i /site/deb/2/pool/main/m/*/*.deb >&2; cd /usr/lib/debug
    for link in .build-id/*/*; do cp --remove-destination "$(readlink -f $link)" $link; done
    address=$(eu-nm -P usr/bin/memcached.debug | sed -n 's/^main T \\(\\w*\\).*/0x\\1/p'); rm -r usr
    eu-addr2line -s -e /usr/bin/memcached $address`;
  assert.match(await onClient(site, ['elfutils', 'passwd', 'libevent-2.1-7'], script), /^memcached.c:\d+/);
});

test('the guide goes from a program to a service that runs as its own user', async () => {
  const [home, guide] = [temporary(), 'docs/services.md'];
  await typeIn(home, commandsOf(guide, 'From a program to a package'), { MIRROR: debianMirror() });
  const script = `cd /site\n${commandsOf(guide, 'Install it').join('')}`;
  assert.match(
    await inMachine(host, ['apt', 'systemd', ...TOOLS], join(home, 'acme'), script, true),
    /\nshining\nbeacon\n$/,
  );
});
