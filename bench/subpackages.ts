// Melange files whose time is mostly the fixed costs of their steps and subpackages.
import { randomUUID } from 'node:crypto';
import { stringify } from 'yaml';
import { Contender, writeTree } from './contender';
import { forgetEverything, type MelangeJob, melangeSeconds, melangeSite } from './melange';
import { newFolder, type Setting, type Table } from './setting';
import { type Entrant, race } from './turns';

const NAMES = Array.from({ length: 12 }, (_, index) => `small${index}`);
const PARTS = Array.from({ length: 15 }, (_, index) => `part${index}`);

const packageNamed = (name: string): object => ({ name, version: '1', epoch: 0, copyright: [{ license: '0BSD' }] });

/**
 * The sequence of the subpackages in each of the twelve files. Each sequence is about as frequent as among Wolfi's
 * files with a -dev, a -doc and one other subpackage. Only `tools` has a script, and the others use built-in splits.
 */
const ORDERS = Object.entries({
  'static dev doc': 4,
  'dev tools doc': 3,
  'dev doc tools': 3,
  'tools dev doc': 2,
}).flatMap(([order, count]) => Array.from({ length: count }, () => order.split(' ')));

/** A C library of one function, with a program. */
function smallFile(name: string, edit: string): string {
  const compile = `echo 'const char *${name}(void) { return "${edit}"; }' > lib.c
echo 'const char *${name}(void);' > ${name}.h
printf '#include "${name}.h"\\nint main(void) { return !${name}(); }\\n' > main.c
gcc -g -shared -fPIC -Wl,-soname,lib${name}.so.1 -o lib${name}.so.1 lib.c
gcc -g -c lib.c && ar rc lib${name}.a lib.o
gcc -g -o ${name} main.c lib${name}.so.1`;
  const install = `to=\${{targets.destdir}}/usr
install -D ${name} $to/bin/${name}
install -D lib${name}.so.1 $to/lib/lib${name}.so.1
install -m 644 lib${name}.a $to/lib
ln -s lib${name}.so.1 $to/lib/lib${name}.so
install -D -m 644 ${name}.h $to/include/${name}.h
install -D -m 644 ${name}.h $to/share/man/man3/${name}.3`;
  const moveProgram = 'mkdir -p ${{targets.subpkgdir}}/usr\nmv ${{targets.destdir}}/usr/bin ${{targets.subpkgdir}}/usr';
  const steps: Record<string, object> = {
    static: { uses: 'split/static' },
    dev: { uses: 'split/dev' },
    doc: { uses: 'split/manpages' },
    tools: { runs: moveProgram },
  };
  return stringify({
    package: packageNamed(name),
    environment: { contents: { packages: ['build-base', 'busybox'] } },
    pipeline: [{ runs: compile }, { runs: install }, { uses: 'strip' }],
    subpackages: ORDERS[NAMES.indexOf(name)]?.map((part) => ({ name: `${name}-${part}`, pipeline: [steps[part]] })),
  });
}

const secondsOf = async (contender: Contender, target: string): Promise<number> =>
  (await contender.run(target, [`--output=type=local,dest=${contender.root}/_out`])).seconds;

export function smallFiles(setting: Setting): Promise<Table> {
  const { sandbox, releases, peerMelange: program } = setting;
  const { repository, newTree } = melangeSite(setting);
  const coldAndWarm = async (root: string, build: () => Promise<number>): Promise<number[]> => {
    const afterEdits = (): Promise<number> => {
      writeTree(root, Object.fromEntries(NAMES.map((name) => [`${name}.yaml`, smallFile(name, randomUUID())])));
      return build();
    };
    return [await afterEdits(), await afterEdits(), await afterEdits()];
  };
  const entrants = releases.map(({ name, image }): Entrant => {
    const contender = new Contender(name, newTree(), sandbox, image);
    const time = async (): Promise<number[]> => {
      await forgetEverything(setting, contender);
      return coldAndWarm(contender.root, () => secondsOf(contender, 'all/apk'));
    };
    return { name, time };
  });
  const files = NAMES.map((name) => `${name}.yaml`);
  const withMelange = (job: MelangeJob): Promise<number[]> => coldAndWarm(job.root, () => melangeSeconds(job, files));
  if (program)
    entrants.push({
      name: 'melange',
      time: () => withMelange({ program, root: newTree(), repository, cache: newFolder(setting) }),
    });
  return race(
    ['Twelve small files, nothing cached', 'Every file edited', 'Every file edited again'],
    entrants,
    setting.rounds,
    false,
  );
}

const fill = (folder: string, name: string, edit: string): string =>
  `mkdir -p ${folder}/usr/share/${name}; echo ${edit} > ${folder}/usr/share/${name}/edit`;

/** A package without steps, and 15 subpackages that each write one small file. */
function tinySubpackages(edit: string): string {
  return stringify({
    package: packageNamed('bench'),
    environment: { contents: { packages: ['busybox'] } },
    subpackages: PARTS.map((name) => ({
      name: `bench-${name}`,
      pipeline: [{ runs: fill('${{targets.contextdir}}', name, edit) }],
    })),
  });
}

/** The same 15 instructions as a Dockerfile, which packs nothing. */
function dockerfile(base: string, edit: string): string {
  const runs = PARTS.map((name) => `RUN ${fill(`/out/${name}`, name, edit)}`);
  return [`FROM ${base} AS build`, ...runs, 'FROM scratch AS files', 'COPY --from=build /out /'].join('\n');
}

export function subpackages(setting: Setting): Promise<Table> {
  const { sandbox, releases, peerMelange: program } = setting;
  const { repository, newTree } = melangeSite(setting);
  const edited = (root: string): string =>
    writeTree(root, {
      'bench.yaml': tinySubpackages(randomUUID()),
      Dockerfile: dockerfile(sandbox.SANDBOX_BASE, randomUUID()),
    });
  const entrantOf = (name: string, target: string, image?: string): Entrant => {
    const contender = new Contender(name, newTree(), sandbox, image);
    return { name, time: async () => (edited(contender.root), [await secondsOf(contender, target)]) };
  };
  const entrants = [
    ...releases.map(({ name, image }) => entrantOf(name, 'bench/apk', image)),
    entrantOf('Dockerfile', 'files'),
  ];
  if (program) {
    const job = { program, root: newTree(), repository, cache: newFolder(setting) };
    entrants.push({
      name: 'melange',
      time: async () => (edited(job.root), [await melangeSeconds(job, ['bench.yaml'])]),
    });
  }
  return race(['15 subpackages of one instruction, root cached'], entrants, setting.rounds);
}
