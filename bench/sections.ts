import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Descriptor, Repository } from '../test/sandbox/registry';
import { accentedInstructions, diamonds, OVER_LIMITS } from '../test/support/over-limits';
import { Contender, type Run, writeTree } from './contender';
import { FLAT_TARGET, flatTree } from './flat-tree';
import { type Cost, costOfCommand, median } from './measure';
import { megabytes, newFolder, ratio, seconds, type Setting, type Table, watching } from './setting';
import { type Shape, targetOf } from './tree';

export const NORMAL: Shape = { packages: 120, chain: 12 };
const TENFOLD: Shape = { packages: 1200, chain: 120 };
const INSTRUCTIONS_PER_PACKAGE = 5;

function contenders(setting: Setting): Contender[] {
  const { sandbox, peer, folder } = setting;
  // bldr checks checksums in a public busybox image, for which the sandbox's base stands in.
  const rule = {
    action: 'CONVERT',
    selector: { identifier: 'docker-image://*busybox*' },
    updates: { identifier: `docker-image://${sandbox.SANDBOX_BASE}` },
  };
  writeFileSync(join(folder, 'policy.json'), JSON.stringify({ rules: [rule] }));
  return [
    new Contender('pkgsmith', newFolder(setting), sandbox, sandbox.SANDBOX_FRONTEND),
    ...(peer
      ? [new Contender('bldr', newFolder(setting), sandbox, peer, [`--source-policy-file=${folder}/policy.json`])]
      : []),
    new Contender('Dockerfile', newFolder(setting), sandbox),
  ];
}

export async function speed(setting: Setting): Promise<Table> {
  const all = contenders(setting);
  const cases = ['Cold', 'No-op rebuild', 'Last instruction edited'];
  const runs = new Map(all.map((contender) => [contender, cases.map((): Run[] => [])]));
  // The first round only pulls the images. Later ones start with a different contender each.
  for (let round = 0; round <= setting.rounds; round++) {
    for (const contender of [...all.slice(round % all.length), ...all.slice(0, round % all.length)]) {
      console.error(`round ${round}: ${contender.name}`);
      const variation = setting.fresh();
      for (const [index, edit] of [0, 0, 1].entries()) {
        const run = await contender.build(NORMAL, { ...variation, edit });
        if (index === 0 && run.instructions !== NORMAL.chain * INSTRUCTIONS_PER_PACKAGE)
          throw new Error(`${contender.name} was not cold`);
        console.error(`  ${cases[index]}: ${seconds(run.seconds)}`);
        if (round > 0) runs.get(contender)?.[index]?.push(run);
      }
    }
  }
  const rows = cases.map((name, index) => {
    const results = all.map((contender) => runs.get(contender)?.[index] ?? []);
    const [ours = NaN, ...others] = results.map((list) => median(list.map((run) => run.seconds)));
    const cells = [ours, ...others].map(
      (time, position) => `${seconds(time)} (${median(results[position]?.map((run) => run.instructions) ?? [])})`,
    );
    return [name, ...cells, ...others.map((time) => ratio(ours, time))];
  });
  return [
    ['Case (instructions run)', ...all.map(({ name }) => name), ...all.slice(1).map(({ name }) => `÷ ${name}`)],
    ...rows,
  ];
}

export async function flat(setting: Setting): Promise<Table> {
  const all = contenders(setting).filter(({ name }) => name !== 'Dockerfile');
  const times = all.map((): number[] => []);
  for (const contender of all) writeTree(contender.root, flatTree(setting.fresh()));
  // The first round builds the package.
  for (let round = 0; round <= setting.rounds; round++) {
    for (const [index, contender] of all.entries()) {
      const run = await contender.run(FLAT_TARGET);
      if (round > 0 && run.instructions > 0) throw new Error(`${contender.name} ran an instruction again`);
      if (round > 0) times[index]?.push(run.seconds);
    }
  }
  const [ours = NaN, ...others] = times.map(median);
  return [
    ['Case', ...all.map(({ name }) => name), ...all.slice(1).map(({ name }) => `÷ ${name}`)],
    [
      'No-op of one package in a flat tree of 80',
      ...[ours, ...others].map(seconds),
      ...others.map((time) => ratio(ours, time)),
    ],
  ];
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
