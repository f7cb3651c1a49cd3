import { createHash } from 'node:crypto';
import { addTo } from '../../lib/io/groups';
import type { PackageFormat } from '../../packaging/format';
import type { Package } from '../../recipes/expand/package';
import { WHOLE_TREE } from '../../planner/target';
import type { Plan } from '../../recipes/plan/plan';
import type { Job } from './waves';

export interface BakeSettings {
  readonly context: string;
  readonly dockerfile: string;
  readonly args: ReadonlyMap<string, string>;
  /** The image that holds the registry cache, with or without a tag. */
  readonly cache?: string;
  /** The folder for the repository. */
  readonly output?: string;
  /** The most groups that a wave is split into. */
  readonly shards?: number;
  readonly format: PackageFormat;
}

const LONGEST_NAME = 80;

/**
 * The name of a package's bake target. bake and registries allow few characters, so a name that loses any gets a hash
 * to stay unique.
 */
function nameOf({ name, platforms }: Package, plan: Plan): string {
  const whole = platforms.target.id === plan.platforms.target.id ? name : `${name} ${platforms.target.id}`;
  const plain = whole.replace(/[^\w-]|^-/g, '_').slice(0, LONGEST_NAME);
  const isFree = plain === whole && !/^(default|all|wave-\d+(-shard-\d+)?)$/.test(plain);
  return isFree ? plain : `${plain}-${createHash('sha256').update(whole).digest('hex').slice(0, 6)}`;
}

/** bake reads `${…}` and `%{…}` in any string. */
const literal = (text: string): string => text.replace(/([$%])\{/g, '$1$1{');

export function bakeFile(
  plan: Plan,
  jobs: readonly Job[],
  { context, dockerfile, args, cache, output, shards, format }: BakeSettings,
): object {
  const { id } = plan.platforms.target;
  const tagStart = `${cache}${/:[^/]*$/.test(cache ?? '') ? '-' : ':'}${id.replace('linux/', '').replaceAll('/', '')}-`;
  const cacheOf = (pkg: Package): string => `type=registry,ref=${tagStart}${nameOf(pkg, plan)}`;
  const targetOf = (target: string, platform: string, cached: Iterable<Package>): object => ({
    context: literal(context),
    dockerfile: literal(dockerfile),
    target: literal(target),
    platforms: [platform],
    args: args.size > 0 ? Object.fromEntries(Array.from(args, ([name, value]) => [name, literal(value)])) : undefined,
    'cache-from': cache && Array.from(cached, cacheOf),
  });

  const sorted = jobs.toSorted((a, b) => a.wave - b.wave || (a.pkg.name < b.pkg.name ? -1 : 1));
  const targets = sorted.map(({ pkg, needs }): [string, object] => [
    nameOf(pkg, plan),
    {
      ...targetOf(pkg.name, pkg.platforms.target.id, [pkg, ...needs]),
      'cache-to': cache && [`${cacheOf(pkg)},mode=max`],

      output: ['type=cacheonly'],
    },
  ]);
  if (output !== undefined) {
    const { name, signingSecret } = format;
    const secret = plan.distribution[name]?.publicKey && [
      `id=${signingSecret},env=${signingSecret.toUpperCase().replaceAll('-', '_')}`,
    ];
    const all = plan.stages.map(({ pkg }) => pkg).filter((pkg) => !pkg.parent || pkg.steps.length > 0);
    targets.push([
      WHOLE_TREE,
      { ...targetOf(`${WHOLE_TREE}/${name}`, id, all), secret, output: [{ type: 'local', dest: literal(output) }] },
    ]);
  }
  const waves = new Map<string, string[]>();
  for (const { pkg, wave } of sorted) addTo(waves, `wave-${wave}`, nameOf(pkg, plan));
  const groups = [...waves].flatMap(([name, members]) =>
    shards ? inShards(name, members, shards) : [[name, members] as const],
  );
  return {
    group: Object.fromEntries(
      [...groups, ['default', [...waves.keys()]] as const].map(([name, members]) => [name, { targets: members }]),
    ),
    target: Object.fromEntries(targets),
  };
}

/** The group of a wave, and those of its shards. Related packages have neighbouring names, so the shards take turns. */
function inShards(wave: string, members: readonly string[], most: number): (readonly [string, string[]])[] {
  const shards = Array.from(
    { length: Math.min(most, members.length) },
    (_, shard) => [`${wave}-shard-${shard + 1}`, members.filter((_name, index) => index % most === shard)] as const,
  );
  return [[wave, shards.map(([name]) => name)], ...shards];
}
