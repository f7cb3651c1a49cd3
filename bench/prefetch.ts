import { randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { upstreamTarball } from '../test/sandbox/debian';
import { run } from '../test/sandbox/host';
import { goImages } from '../test/sandbox/own-toolchains';
import { Repository } from '../test/sandbox/registry';
import { Contender, writeTree } from './contender';
import { median } from './measure';
import { newFolder, ratio, seconds, type Setting, type Table } from './setting';
/** restic, from Debian's copy of its release, with a prefetch step and with a network. The modules come from Go's default proxy. */
export async function prefetch(setting: Setting): Promise<Table> {
  const { sandbox } = setting;
  const image = await new Repository(`${sandbox.SANDBOX_REGISTRY}/toolchain:own-go`).push(goImages());
  const certificates = '/etc/ssl/certs/ca-certificates.crt';
  const build = { uses: 'go/build', with: { packages: './cmd/restic' } };
  const online = {
    ...build,
    network: 'default',
    secrets: ['ca-certificates'],
    env: { SSL_CERT_FILE: '/run/secrets/ca-certificates' },
  };
  const sides = [[{ prefetch: 'go' }, build], [online]].map((steps) => {
    const recipe = {
      name: 'a',
      variant: 'scratch',
      dependencies: [{ image }],
      steps: [{ prepare: ['cp -R /pkg/source/. .'] }, ...steps],
      finalize: [{ from: '/rootfs' }],
    };
    const root = writeTree(newFolder(setting), {
      Pkgfile: 'format: v1alpha2\n',
      'a/pkg.yaml': stringify(recipe),
      'a/source/.keep': '',
    });
    run('tar', [
      '-xf',
      upstreamTarball('restic'),
      '--strip-components=1',
      '--exclude=*.tmpl',
      '-C',
      join(root, 'a/source'),
    ]);
    const contender = new Contender('pkgsmith', root, sandbox, sandbox.SANDBOX_FRONTEND, [
      `--secret=id=ca-certificates,src=${certificates}`,
    ]);
    return { contender, cold: [] as number[], edited: [] as number[] };
  });
  for (let round = 0; round < setting.rounds; round++) {
    for (const { contender, cold, edited } of sides) {
      console.error(`round ${round}: prefetch`);
      run('buildctl', ['prune'], { env: { ...process.env, ...sandbox } });
      cold.push((await contender.run('a')).seconds);
      for (let edit = 0; edit < 3; edit++) {
        appendFileSync(join(contender.root, 'a/source/cmd/restic/main.go'), `// ${randomUUID()}\n`);
        edited.push((await contender.run('a')).seconds);
      }
    }
  }
  const row = (label: string, [ours = NaN, theirs = NaN]: number[]): string[] => [
    label,
    seconds(ours),
    seconds(theirs),
    ratio(ours, theirs),
  ];
  return [
    ['Case', '`prefetch: go`', '`network: default`', 'Ratio'],
    row(
      'Cold',
      sides.map(({ cold }) => median(cold)),
    ),
    row(
      'A source file edited',
      sides.map(({ edited }) => median(edited)),
    ),
  ];
}
