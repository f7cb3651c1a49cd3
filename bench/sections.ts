import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Descriptor, Repository } from '../test/sandbox/registry';
import { accentedInstructions, diamonds, OVER_LIMITS } from '../test/support/over-limits';
import { Contender, type Run, writeTree } from './contender';
import { FLAT_TARGET, flatTree } from './flat-tree';
import { type Cost, costOfCommand, median } from './measure';
import { megabytes, newFolder, ratio, seconds, type Setting, type Table, watching } from './setting';
import { type Shape, targetOf, type Variation } from './tree';
import { type Entrant, race } from './turns';

export const NORMAL: Shape = { packages: 120, chain: 12 };
const TENFOLD: Shape = { packages: 1200, chain: 120 };
const INSTRUCTIONS_PER_PACKAGE = 5;
/** A build of about a second varies much, so the contenders take this many turns at it for each round. */
const SHORT_RUNS = 5;

/** Each release of pkgsmith, and bldr if it is given. */
export function frontends(setting: Setting): Contender[] {
  const { sandbox, peer, folder, releases } = setting;
  // bldr checks checksums in a public busybox image, for which the sandbox's base stands in.
  const rule = {
    action: 'CONVERT',
    selector: { identifier: 'docker-image://*busybox*' },
    updates: { identifier: `docker-image://${sandbox.SANDBOX_BASE}` },
  };
  writeFileSync(join(folder, 'policy.json'), JSON.stringify({ rules: [rule] }));
  return [
    ...releases.map(({ name, image }) => new Contender(name, newFolder(setting), sandbox, image)),
    ...(peer
      ? [new Contender('bldr', newFolder(setting), sandbox, peer, [`--source-policy-file=${folder}/policy.json`])]
      : []),
  ];
}

/** Builds a target that is already built, and gives the time. */
async function noOpSeconds(contender: Contender, target: string): Promise<number> {
  const run = await contender.run(target);
  if (run.instructions > 0) throw new Error(`${contender.name} ran an instruction again`);
  return run.seconds;
}

const entrantsOf = (all: readonly Contender[], time: (contender: Contender) => Promise<number>): Entrant[] =>
  all.map((contender) => ({ name: contender.name, time: async () => [await time(contender)] }));

/** The contenders take turns after every build, because a machine's speed can drift within seconds. */
export async function speed(setting: Setting): Promise<Table> {
  const all = [...frontends(setting), new Contender('Dockerfile', newFolder(setting), setting.sandbox)];
  const built = new Map<Contender, Variation>();
  const build = (contender: Contender, variation: Variation): Promise<Run> => {
    built.set(contender, variation);
    return contender.build(NORMAL, variation);
  };
  const cold = async (contender: Contender): Promise<number> => {
    const run = await build(contender, setting.fresh());
    if (run.instructions !== NORMAL.chain * INSTRUCTIONS_PER_PACKAGE) throw new Error(`${contender.name} was not cold`);
    return run.seconds;
  };
  const noOp = (contender: Contender): Promise<number> => noOpSeconds(contender, targetOf(NORMAL));
  const edited = async (contender: Contender): Promise<number> => {
    const last = built.get(contender) as Variation;
    return (await build(contender, { ...last, edit: last.edit + 1 })).seconds;
  };
  const turns = SHORT_RUNS * setting.rounds;
  return [
    ...(await race(['Cold'], entrantsOf(all, cold), setting.rounds)),
    ...(await race(['No-op rebuild'], entrantsOf(all, noOp), turns)).slice(1),
    ...(await race(['Last instruction edited'], entrantsOf(all, edited), turns)).slice(1),
  ];
}

export async function flat(setting: Setting): Promise<Table> {
  const all = frontends(setting);
  for (const contender of all) {
    writeTree(contender.root, flatTree(setting.fresh()));
    await contender.run(FLAT_TARGET);
  }
  const entrants = entrantsOf(all, (contender) => noOpSeconds(contender, FLAT_TARGET));
  return race(['No-op of one package in a flat tree of 80'], entrants, SHORT_RUNS * setting.rounds, false);
}

export async function scale(setting: Setting): Promise<Table> {
  const columns: number[][] = [];
  for (const shape of [NORMAL, TENFOLD]) {
    console.error(`${shape.packages} packages`);
    const contender = new Contender('pkgsmith', newFolder(setting), setting.sandbox, setting.sandbox.SANDBOX_FRONTEND);
    const variation = setting.fresh();
    await contender.build(shape, variation);
    const builtIn = new Contender('Dockerfile', newFolder(setting), setting.sandbox);
    const floor: number[] = [];
    const args = ['llb', '-t', targetOf(shape), `--build-arg=BUILDKIT_SYNTAX=${setting.sandbox.SANDBOX_FRONTEND}`];
    const samples: number[][] = [];
    for (let round = 0; round < setting.rounds; round++) {
      const rebuild = await watching(setting, [], () => contender.build(shape, variation));
      const planning = costOfCommand(contender.root, args, 0);
      samples.push([
        planning.seconds,
        planning.megabytes,
        planning.outputBytes / 1e6,
        rebuild.seconds,
        rebuild.megabytes,
      ]);
    }
    await builtIn.build(shape, variation);
    for (let round = 0; round < setting.rounds; round++) floor.push((await builtIn.build(shape, variation)).seconds);
    const medians = (samples[0] ?? []).map((_, index) => median(samples.map((sample) => sample[index] ?? NaN)));
    columns.push([...medians, median(floor)]);
  }
  const measures = [
    ['Planning time (`pkgsmith llb`)', seconds],
    ['Planning memory', megabytes],
    ['Size of the definition', (value: number) => `${value.toFixed(2)} MB`],
    ['Whole no-op rebuild', seconds],
    ["The frontend's memory in it", megabytes],
    ['No-op rebuild of the Dockerfile', seconds],
  ] as const;
  const rows = measures.map(([name, show], index) => {
    const [small = NaN, large = NaN] = columns.map((column) => column[index]);
    return [name, show(small), show(large), ratio(large, small)];
  });
  return [['Measure', '120 packages, 12 needed', '1,200 packages, 120 needed', 'Ratio'], ...rows];
}

export function limits(setting: Setting): Table {
  const asText = (files: object): Record<string, string> =>
    Object.fromEntries(
      Object.entries(files).map(([path, value]) => [path, typeof value === 'string' ? value : JSON.stringify(value)]),
    );
  const cost = (files: object, args: readonly string[], status: number): Cost => {
    const root = writeTree(newFolder(setting), asText(files));
    const costs = Array.from({ length: setting.rounds }, () => costOfCommand(root, args, status));
    return { seconds: median(costs.map((one) => one.seconds)), megabytes: median(costs.map((one) => one.megabytes)) };
  };
  const refusals = OVER_LIMITS.map(([, files]) => cost(files, ['validate'], 1));
  const worst = (key: keyof Cost): number => Math.max(...refusals.map((refusal) => refusal[key]));
  const chain = cost(diamonds(60), ['llb', '-t', 'top60'], 0);
  const accented = cost(accentedInstructions(4000), ['llb', '-t', 'a'], 0);
  return [
    ['Input', 'Time', 'Memory'],
    [
      `The worst of ${refusals.length} trees that exceed a limit`,
      seconds(worst('seconds')),
      megabytes(worst('megabytes')),
    ],
    ['A chain of 60 diamonds of runtime dependencies', seconds(chain.seconds), megabytes(chain.megabytes)],
    ['4,000 templated instructions and one é', seconds(accented.seconds), megabytes(accented.megabytes)],
  ];
}

export async function packing(setting: Setting): Promise<Table> {
  const { SANDBOX_BASE: image, SANDBOX_FRONTEND } = setting.sandbox;
  const steps = [{ build: ['mkdir /out; head -c 2147483648 /dev/urandom > /out/large'] }];
  const recipe = {
    name: 'large',
    version: '1',
    variant: 'scratch',
    dependencies: [{ image }],
    steps,
    finalize: [{ from: '/out' }],
  };
  const root = writeTree(newFolder(setting), {
    Pkgfile: 'format: v1alpha2\n',
    'large/pkg.yaml': JSON.stringify(recipe),
  });
  const contender = new Contender('pkgsmith', root, setting.sandbox, SANDBOX_FRONTEND);
  const cost = await watching(setting, ['--helper', 'packaging', 'pack'], () => contender.run('large/apk'));
  return [
    ['Packing', 'Memory'],
    ['A 2 GiB file of random bytes into an APK', megabytes(cost.megabytes)],
  ];
}

export async function size({ sandbox }: Setting): Promise<Table> {
  const { layers } = (await new Repository(sandbox.SANDBOX_FRONTEND).manifest()) as { layers: Descriptor[] };
  return [
    ['Frontend image', 'Size'],
    ['Compressed', megabytes(layers.reduce((sum, layer) => sum + layer.size, 0) / 1e6)],
  ];
}
