// One service without scripts, taken through its life by the real apt, dnf and apk where no init system runs.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findOnPath } from '../../sandbox/host';
import { build, tree } from '../../support/build';
import { onClient } from '../../support/debian-client';
import { lines, temporary } from '../../support/files';
import { beacon, busyboxSystem, HOSTILE, rival, systemRpm } from '../../support/services';

/** The recipe's own scripts record that the account and the link exist, and leave early. */
const BEFORE = '#!/bin/sh\nid -u beacon > /tmp/before; exit 0\n';
const AFTER = "#!/bin/sh\n[ -e /usr/bin/viewer ] && echo 'it is linked' > /tmp/after; exit 0\n";
const SCRIPTS = {
  // As in Wolfi, the stand-in for BusyBox does not provide this name.
  scan: { ignoreNeeds: ['cmd:sh'] },
  deb: { scripts: { preinst: BEFORE, postinst: AFTER } },
  rpm: { scripts: { pre: BEFORE, post: AFTER } },
  apk: { scripts: { 'pre-install': BEFORE, 'post-install': AFTER } },
};

async function siteOf(format) {
  const site = temporary();
  for (const release of [1, 2]) {
    const root = tree({ 'beacon/pkg.yaml': beacon(release, SCRIPTS), 'rival/pkg.yaml': rival() });
    cpSync((await build(root, `all/${format}`)).out, join(site, String(release)), { recursive: true });
  }
  return site;
}

const storyOf = ({ take, remove, enabled, disable, audit }) => `
  ${take(1, 'beacon rival')} >&2
  cat /tmp/before /tmp/after; grep ^beacon: /etc/passwd | cut -d: -f3-6; id -nG beacon; test ! -e /hacked
  stat -c '%a %U:%G %n' /var/lib/beacon /var/lib/beacon/state /etc/beacon.conf /usr/bin/beacon-admin
  readlink -f /usr/bin/viewer; ${audit}; echo enabled: $(${enabled})
  ${disable} >&2; echo edited | tee /opt/beacon/settings > /etc/beacon.conf; chmod 600 /opt/beacon/settings
  ${take(2, 'beacon')} >&2
  cat /etc/beacon.conf /opt/beacon/settings; echo enabled: $(${enabled})
  stat -c '%U:%G %n' /var/log/beacon /var/log/beacon/old; stat -c '%a %U' /opt/beacon/settings
  ${remove} >&2
  echo enabled: $(${enabled}); readlink -f /usr/bin/viewer; id -u beacon; ls /run | grep -c pkgsmith || :`;

const STORY = lines(
  '777',
  'it is linked',
  `777:777:${HOSTILE}:/var/lib/beacon`,
  'beacon watchers',
  '750 beacon:beacon /var/lib/beacon',
  '644 beacon:beacon /var/lib/beacon/state',
  '640 root:watchers /etc/beacon.conf',
  '4750 beacon:watchers /usr/bin/beacon-admin',
  '/usr/bin/beacon-pager',
  'enabled: beacon',
  'edited',
  'edited',
  'enabled: beacon-sweep',
  'beacon:watchers /var/log/beacon',
  'beacon:watchers /var/log/beacon/old',
  '600 beacon',
  'enabled:',
  '/usr/bin/rival',
  '777',
  '0',
);

const SYSTEMD = {
  enabled: "ls /etc/systemd/system/multi-user.target.wants | sed -n 's/^\\(beacon.*\\).service/\\1/p'",
  disable: 'systemctl disable beacon.service',
};
const MANUALS = `test ! -e /etc/init.d/beacon; cd /usr/share/man/man1
  for name in beacon beacon-pager beacon-admin; do zcat $name.1.gz | grep -q BEACON; done`;
const CLIENT = ['apt', 'dnf', 'rpm', 'systemd'];

test('apt sets up a service, and keeps the choices of the administrator', async () => {
  const apt = 'apt-get -y -o Dpkg::Options::=--force-confold';
  const story = storyOf({
    ...SYSTEMD,
    take: (release, names) =>
      `echo 'deb [trusted=yes] file:/site/${release} stable main' > /etc/apt/sources.list; ${apt} update >&2; ${apt} install ${names}`,
    remove: `${apt} purge beacon`,
    audit: `dpkg --verify beacon; ${MANUALS}; grep -q 'Do as you like' /usr/share/doc/beacon/copyright`,
  });
  assert.equal(await onClient(await siteOf('deb'), CLIENT, story), STORY);
});

test('dnf does the same, rpm finds nothing amiss, and a preset of the administrator wins', async () => {
  const dnf = 'dnf -y --releasever=1 --nogpgcheck';
  const take = (release, names) => `${dnf} --repofrompath=r${release},/site/${release} --best install ${names}`;
  const story = storyOf({
    ...SYSTEMD,
    take,
    remove: `${dnf} remove beacon`,
    audit: `rpm --verify beacon; ${MANUALS}; rpm -qL beacon | grep -q LICENSE`,
  });
  const preset = `mkdir /etc/systemd/system-preset; echo 'disable beacon.service' > /etc/systemd/system-preset/00-own.preset
    ${take(2, 'beacon')} >&2; ${SYSTEMD.enabled}`;
  const said = await onClient(await siteOf('rpm'), CLIENT, `${systemRpm()}\n${story}\n${preset}`);
  assert.equal(said, `${STORY}beacon-sweep\n`);
});

const skip = !findOnPath('apk') && "apk-tools' apk is not on PATH, and neither Debian nor conda-forge packages it";

test('apk does the same, with OpenRC', { skip }, async () => {
  const story = storyOf({
    take: (release, names) => `apk add --upgrade --allow-untrusted --repository /site/${release} ${names}`,
    remove: 'apk del beacon',
    enabled: 'ls /etc/runlevels/default',
    disable: 'rm /etc/runlevels/default/beacon',
    audit: 'test -f /usr/share/man/man1/beacon.1',
  });
  assert.equal(await (await busyboxSystem(await siteOf('apk'))).run(story), STORY);
});
