import { randomUUID } from 'node:crypto';
import { stringify } from 'yaml';
import { KEY_NAME, makeApk, newKey, repositoryOf } from '../test/sandbox/apk-files';
import { startBuildkit } from '../test/sandbox/daemons';
import { Service } from '../test/sandbox/processes';
import { Contender, writeTree } from './contender';
import { costOfCommand, median } from './measure';
import { megabytes, newFolder, ratio, seconds, type Setting, type Table, watching } from './setting';
import { recipeTree } from './tree';
import { race } from './turns';

const PACKAGES = 3400;

/** The benchmark's tree, with a version for each package. */
function versioned(setting: Setting, packages: number): Record<string, string> {
  const files = Object.entries(recipeTree({ packages, chain: 12 }, setting.fresh()));
  return Object.fromEntries(
    files.map(([path, text]) => [path, path.endsWith('/pkg.yaml') ? `version: "1"\n${text}` : text]),
  );
}

async function allButOne(setting: Setting): Promise<string[]> {
  const { sandbox, rounds } = setting;
  const key = newKey();
  const apks = Array.from({ length: PACKAGES }, (_, index) =>
    makeApk(`p${index}`, '1-r0', { files: { [`usr/share/p${index}`]: randomUUID() } }),
  );
  const published = setting.serve(writeTree(newFolder(setting), repositoryOf(apks, key.privateKey)));
  const files = versioned(setting, PACKAGES);
  const settings = `${files.Pkgfile}${stringify({ apk: { published, keyring: [KEY_NAME] } })}`;
  const contender = new Contender('pkgsmith', newFolder(setting), sandbox, sandbox.SANDBOX_FRONTEND);
  const costs = [];
  for (let release = 1; release <= rounds; release++) {
    writeTree(contender.root, {
      ...files,
      Pkgfile: settings,
      [KEY_NAME]: key.publicKey,
      'p5/pkg.yaml': `release: ${release}\n${files['p5/pkg.yaml']}`,
    });
    costs.push(await watching(setting, [], () => contender.run('all/apk')));
  }
  const [time, memory] = [median(costs.map((one) => one.seconds)), median(costs.map((one) => one.megabytes))];
  return ['3,400 packages, all published but one, with its build', seconds(time), megabytes(memory), ''];
}

/**
 * Each build has a daemon of its own, because a daemon keeps working for minutes after a build of 3,400 packages is
 * cancelled.
 */
export function firstInstruction(setting: Setting): Promise<Table> {
  const entrants = setting.releases.map(({ name, image }) => ({
    name,
    async time(): Promise<number[]> {
      const daemon = new Service(newFolder(setting));
      try {
        const sandbox = { ...setting.sandbox, BUILDKIT_HOST: await startBuildkit(daemon.folder) };
        const contender = new Contender(name, writeTree(newFolder(setting), versioned(setting, 1)), sandbox, image);
        // This build pulls the images.
        await contender.run('p0');
        writeTree(contender.root, versioned(setting, PACKAGES));
        return [(await contender.run('all/apk', [], /^#\d+ [\d.]+ ran$/m)).seconds];
      } finally {
        await daemon.stop();
      }
    },
  }));
  return race(['3,400 unpublished packages, until the first instruction has run'], entrants, setting.rounds, false);
}

export async function distribution(setting: Setting): Promise<Table> {
  const args = ['llb', '-t', 'all/apk', `--build-arg=BUILDKIT_SYNTAX=${setting.sandbox.SANDBOX_FRONTEND}`];
  const [small = [], large = []] = [120, 1200].map((packages) => {
    const root = writeTree(newFolder(setting), versioned(setting, packages));
    const costs = Array.from({ length: setting.rounds }, () => costOfCommand(root, args, 0));
    return (['seconds', 'megabytes', 'outputBytes'] as const).map((key) => median(costs.map((cost) => cost[key])));
  });
  const row = (name: string, [time = NaN, memory = NaN, bytes = NaN]: number[]): string[] => [
    name,
    seconds(time),
    megabytes(memory),
    megabytes(bytes / 1e6),
  ];
  return [
    ['`all/apk`', 'Time', 'Memory', 'Graph'],
    row('Planning 120 packages (`pkgsmith llb`)', small),
    row('Planning 1,200', large),
    ['Ratio', ...large.map((value, index) => ratio(value, small[index] ?? NaN))],
    await allButOne(setting),
  ];
}
