import assert from 'node:assert/strict';
import { test } from 'node:test';
import { findServices } from '../../../cli/init/services';
import { plainRelationsIn, parseRichRelation } from '../../../lib/rpm/rich-relations';
import { plainTree, tryPkgsmith } from '../../support/cli';

/** Each row has the last line of a recipe, and a part of the error that it must get. */
const FAULTS = [
  ['users: [Beacon]', 'a system would refuse the account name'],
  ['users: ["a;reboot"]', 'a system would refuse the account name'],
  [`groups: [${'a'.repeat(32)}]`, 'a system would refuse the account name'],
  ['users: [root]', 'every system has the account root'],
  ['users: [a, a]', 'the account "a" is declared twice'],
  ['users: [{name: a, uid: 7}, {name: b, uid: 7, gid: 8}]', 'the uid "7" is declared twice'],
  ['users: [{name: a, uid: 0}]', 'expected a number from 1'],
  ['users: [{name: a, home: "/a:b"}]', 'cannot hold a colon'],
  ['users: [{name: a, shell: sh}]', 'starts with /'],
  ['owners: {var: "root:beacon"}', 'unknown group "beacon"; declare it under "groups"'],
  ['owners: {var: "5:root:7"}', 'two names or two numbers'],
  ['owners: {var: "5:adm"}', 'two names or two numbers'],
  ['services: [beacon]', 'is not the file name of a unit'],
  ['services: ["a@b.service"]', 'template or instance'],
  ['services: [{enable: false}]', 'needs "unit" or "openrc"'],
  ['services: [{unit: a.service, enable: false, start: true}]', 'needs "enable: true"'],
  ['services: [{openrc: "a b"}]', 'expected letters'],
  ['alternatives: [{link: /usr/bin/../a, path: /b}]', 'expected a path'],
  ['changelog: NONE.yaml', 'is not a file in the tree'],
  ['changelog: ../CHANGES.yaml', "is not inside the package's folder"],
  ['changelog: [{version: 1, date: 2026-02-30, lines: [a]}]', 'expected a date'],
  [
    'changelog: [{version: 1, date: 2026-01-01, lines: [a]}, {version: 2, date: 2026-01-02, lines: [a]}]',
    'newest first',
  ],
  ['deb: {triggers: [watch /a]}', 'is not a trigger'],
  ['deb: {fields: {depends: a}}', 'writes the field depends'],
  ['rpm: {requires: ["(a or b and c)"]}', 'is not an expression'],
  ['verify: {install: true}', 'there is no root to install the package in'],
  ['users: [a]\nsubpackages: [{name: part, users: [{name: a, uid: 7}]}]', 'declares a with other settings'],
  ['subpackages: [{split: [dev]}]', 'a subpackage needs "name"'],
];

test('a faulty declaration is an error at its line', async () => {
  const recipes = FAULTS.map(([line], index) => [`p${index}/pkg.yaml`, `name: p${index}\nvariant: scratch\n${line}\n`]);
  const { stderr } = await tryPkgsmith(plainTree(Object.fromEntries(recipes)), ['validate']);
  const unreported = FAULTS.filter(
    ([written, message], index) =>
      !stderr
        .split('\n')
        .some(
          (line) => line.includes(`p${index}/pkg.yaml:${2 + written.split('\n').length}:`) && line.includes(message),
        ),
  );
  assert.deepEqual(unreported, [], stderr);
});

test('boolean RPM relations are parsed, and give the relations that may have to be met', () => {
  assert.deepEqual(plainRelationsIn('(a or (pkgconfig(b) >= 1:2 and libc.so.6()(64bit)))'), [
    'a',
    'pkgconfig(b) >= 1:2',
    'libc.so.6()(64bit)',
  ]);
  assert.deepEqual(plainRelationsIn('(a if b else c)'), ['a', 'c']);
  assert.deepEqual(plainRelationsIn('a >= 1'), ['a >= 1']);
  for (const text of [
    '()',
    '(a',
    '(a or)',
    '(a b)',
    '(a or b) c',
    '(a else b)',
    '(a>=1 or b)',
    '(a if b if c)',
    '(or)',
  ])
    assert.equal(parseRichRelation(text), undefined, text);
});

test("init finds an archive's system units, OpenRC script and accounts, and passes over lookalikes", () => {
  const install = '[Install]\nWantedBy=multi-user.target\n';
  const { keys, steps, notes } = findServices(
    'beacon',
    new Map(
      Object.entries({
        'contrib/beacon.service': `[Service]\nUser=beacon\nSupplementaryGroups=dialout\n${install}`,
        'packaging/rpm/beacon.service': `[Service]\nUser=other\n${install}`,
        'contrib/sweep.service': `[Service]\nUser=sweep\nDynamicUser=yes\nExecStart=@SBIN_DIR@/sweep\n${install}`,
        'contrib/beacon.socket': `[Unit]\nConflicts=beacon.service\n[Socket]\nAccept=yes\n${install}`,
        'contrib/beacon@.service': `[Service]\n${install}`,
        'tests/fake.service': `[Service]\n${install}`,
        'org.acme.Beacon.service': '[D-BUS Service]\n',
        'agent.service': '[Service]\n[Install]\nWantedBy=default.target\n',
        'contrib/beacon.initd': '#!/sbin/openrc-run\n',
        'contrib/beacon.sysusers': '# comment\nu beacon - "The beacon" /var/lib/beacon\nm beacon adm\n',
      }),
    ),
  );
  assert.deepEqual(JSON.parse(JSON.stringify(keys)), {
    users: [{ name: 'beacon', description: 'The beacon', home: '/var/lib/beacon', groups: ['adm'] }],
    groups: ['dialout'],
    services: [
      { unit: 'beacon.service', openrc: 'beacon' },
      { unit: 'beacon.socket', enable: false },
      { unit: 'sweep.service', enable: false },
    ],
  });
  assert.equal(steps[0].install.length, 4);
  assert.match(notes.at(-1), /sweep.service has placeholders/);
  assert.match(notes[1], /leaves out these units: packaging.rpm.beacon.service$/);
});
