// The keys that describe a DEB or an RPM, read back by dpkg and rpm.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { test } from 'node:test';
import { build, pkgfile, tree } from '../../support/build';
import { onClient } from '../../support/debian-client';
import { lines, temporary } from '../../support/files';
import { compiled } from '../../support/packaging';
import { systemRpm } from '../../support/services';

const BUILD = `mkdir -p /rootfs/usr/bin /rootfs/srv/many; echo 'int main() { return 0; }' > a.c
  cc -g -static -Wl,--build-id=0xabcdef0123 -o /rootfs/usr/bin/acme a.c
  for number in $(seq 250); do : > "/rootfs/srv/many/a $number"; done`;

const FILES = {
  'acme/pkg.yaml': compiled('acme', [BUILD], {
    version: '2.0',
    release: 1,
    epoch: 1,
    license: 'MIT',
    copyright: '2026 Acme',
    changelog: 'CHANGES.yaml',
    owners: { 'srv/many': '60321:60322' },
    subpackages: [{ split: ['debug'] }],
    deb: {
      preDepends: ['dpkg (>= 1.20)'],
      breaks: ['old (<< 2)'],
      suggests: ['a | b'],
      triggers: ['interest-noawait /usr/lib/acme'],
      multiArch: 'foreign',
      fields: { Bugs: 'mailto:a@example.org\nEssential: yes' },
    },
    rpm: {
      requires: ['(absent or system >= 1)'],
      recommends: ['extra'],
      suggests: ['(a and b)'],
      vendor: 'Acme & Co',
      scripts: { pretrans: '#!<lua>\nprint("pretrans")', posttrans: 'echo posttrans', verify: 'echo verify' },
    },
  }),
  'acme/CHANGES.yaml': [
    { version: '2.0', date: '2026-03-19', lines: ['Adds 100% more.', 'Drops the rest.'] },
    { version: '1.0_rc1', date: '2026-03-19', author: 'Old <old@example.org>', lines: ['Starts.'] },
  ],
};

async function siteOf(format, compression) {
  const settings = { maintainer: 'Acme <a@example.org>', distributions: { own: { [format]: { compression } } } };
  const site = temporary();
  cpSync((await build(tree({ Pkgfile: pkgfile(settings), ...FILES }), `all/${format}`)).out, site, { recursive: true });
  return site;
}

const CLIENT = ['apt', 'dnf', 'rpm', 'systemd'];
const INSTALLED = `readlink -f /usr/lib/debug/.build-id/ab/cdef0123.debug; find /srv/many -uid 60321 -gid 60322 | wc -l`;
const FOUND = ['/usr/lib/debug/usr/bin/acme.debug', '251'];

test('a DEB has its epoch, relations, fields, documents and debug package', async () => {
  const script = `echo 'deb [trusted=yes] file:/site stable main' > /etc/apt/sources.list
    apt-get update >&2; apt-get -y install acme-dbgsym >&2; ${INSTALLED}; cd /site/pool/main/a/acme; ls
    grep -ao 'data.tar.zst' acme_*; dpkg-deb -I acme_* triggers
    dpkg-deb -f acme_* Version Pre-Depends Breaks Suggests Multi-Arch Bugs Essential
    dpkg-deb -f acme-dbgsym_* Section Depends Build-Ids
    cd /usr/share/doc/acme; head -1 copyright; zgrep . changelog.Debian.gz`;
  assert.equal(
    (await onClient(await siteOf('deb', 'zstd'), CLIENT, script)).replace(/_a\w+.deb/g, ''),
    lines(
      ...FOUND,
      'acme-dbgsym_2.0-1',
      'acme_2.0-1',
      'data.tar.zst',
      'interest-noawait /usr/lib/acme',
      'Version: 1:2.0-1',
      'Pre-Depends: dpkg (>= 1.20)',
      'Breaks: old (<< 2)',
      'Suggests: a | b',
      'Multi-Arch: foreign',
      'Bugs: mailto:a@example.org Essential: yes',
      'Section: debug',
      'Depends: acme (= 1:2.0-1)',
      'Build-Ids: abcdef0123',
      'Copyright 2026 Acme',
      'acme (1:2.0-1) unstable; urgency=medium',
      '  * Adds 100% more.',
      '  * Drops the rest.',
      ' -- Acme <a@example.org>  Thu, 19 Mar 2026 12:00:01 +0000',
      'acme (1.0~rc1-0) unstable; urgency=medium',
      '  * Starts.',
      ' -- Old <old@example.org>  Thu, 19 Mar 2026 12:00:00 +0000',
      '# Packed by pkgsmith.',
    ),
  );
});

test('an RPM has its epoch, relations, scripts, changelog and debug package', async () => {
  const script = `${systemRpm()}; dnf='dnf -y --releasever=1 --nogpgcheck --repofrompath=acme,/site'
    $dnf install acme 'debuginfo(build-id) = abcdef0123' 2>&1 | tee /dev/stderr | grep -x 'p[a-z]*trans' | sort -r; ${INSTALLED}
    rpm --verify acme 2>&1; rpm --verify --verbose acme | grep -x verify; $dnf -q repoquery --recommends acme | tail -1
    rpm -q --qf '%{EVR} %{VENDOR} %{PAYLOADCOMPRESSOR} %{SUGGESTNAME}\\n' acme; rpm -q --qf '%{GROUP}\\n' acme-debuginfo
    rpm -q --changelog acme | grep .`;
  assert.equal(
    await onClient(await siteOf('rpm', 'zstd'), CLIENT, script),
    lines(
      'pretrans',
      'posttrans',
      ...FOUND,
      'verify',
      'extra',
      '1:2.0-1 Acme & Co zstd (a and b)',
      'Development/Debug',
      '* Thu Mar 19 2026 Acme <a@example.org> - 1:2.0-1',
      '- Adds 100% more.',
      '- Drops the rest.',
      '* Thu Mar 19 2026 Old <old@example.org> - 1.0~rc1-0',
      '- Starts.',
    ),
  );
});
