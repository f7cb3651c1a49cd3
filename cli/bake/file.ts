import { createHash } from 'node:crypto';
import { addTo } from '../../lib/io/groups';
import type { PackageFormat } from '../../packaging/format';
import type { Package } from '../../recipes/expand/package';
import type { Distribution } from '../../recipes/format/distribution';
import type { Platform } from '../../recipes/format/platform';
import { WHOLE_TREE } from '../../planner/target';
import type { Plan } from '../../recipes/plan/plan';
import type { Job } from './waves';

/** The repository that the target "all" writes. */
export interface Repository {
  readonly folder: string;
  readonly format: PackageFormat;
  /** The only distribution in the repository. By default the repository has every distribution of its format. */
  readonly only?: Distribution;
  readonly isSigned: boolean;
}

export interface BakeSettings {
  readonly platform: Platform;
  readonly context: string;
  readonly dockerfile: string;
  readonly args: ReadonlyMap<string, string>;
  /** The image that holds the registry cache, with or without a tag. */
  readonly cache?: string;
  readonly repository?: Repository;
  /** The most groups that a wave is split into. */
  readonly shards?: number;
}

const LONGEST_NAME = 80;

const withPrefix = (distribution: Distribution | undefined, target: string): string =>
  distribution?.format ? `${distribution.name}/${target}` : target;

/**
 * Returns the name of a package's bake target. bake and registries allow few characters, so a name that loses any
 * characters gets a hash suffix to stay unique.
 */
function nameOf({ name, platforms, distribution }: Package, { id }: Platform): string {
  const own = platforms.target.id === id ? name : `${name} ${platforms.target.id}`;
  const whole = withPrefix(distribution, own);
  const plain = whole.replace(/[^\w-]|^-/g, '_').slice(0, LONGEST_NAME);
  // The first underscore stands for the slash after the distribution's name.
  const isLossless = (distribution.format ? plain.replace('_', '/') : plain) === whole;
  const isFree = isLossless && !/^(default|all|wave-\d+(-shard-\d+)?)$/.test(plain);
  return isFree ? plain : `${plain}-${createHash('sha256').update(whole).digest('hex').slice(0, 6)}`;
}

/** Escapes `${…}` and `%{…}`, which bake would interpolate in any string. */
const literal = (text: string): string => text.replace(/([$%])\{/g, '$1$1{');

export function bakeFile(
  plans: readonly Plan[],
  jobs: readonly Job[],
  { platform, context, dockerfile, args, cache, repository, shards }: BakeSettings,
): object {
  const { id } = platform;
  const tagStart = `${cache}${/:[^/]*$/.test(cache ?? '') ? '-' : ':'}${id.replace('linux/', '').replaceAll('/', '')}-`;
  const cacheOf = (pkg: Package): string => `type=registry,ref=${tagStart}${nameOf(pkg, platform)}`;
  const targetOf = (target: string, platformId: string, cached: Iterable<Package>): object => ({
    context: literal(context),
    dockerfile: literal(dockerfile),
    target: literal(target),
    platforms: [platformId],
    args: args.size > 0 ? Object.fromEntries(Array.from(args, ([name, value]) => [name, literal(value)])) : undefined,
    'cache-from': cache && Array.from(cached, cacheOf),
  });

  const orderOf = ({ pkg }: Job): string => withPrefix(pkg.distribution, pkg.name);
  const sorted = jobs.toSorted((a, b) => a.wave - b.wave || (orderOf(a) < orderOf(b) ? -1 : 1));
  const targets = sorted.map(({ pkg, needs }): [string, object] => [
    nameOf(pkg, platform),
    {
      ...targetOf(withPrefix(pkg.distribution, pkg.name), pkg.platforms.target.id, [pkg, ...needs]),
      'cache-to': cache && [`${cacheOf(pkg)},mode=max`],

      output: ['type=cacheonly'],
    },
  ]);
  if (repository) {
    const { folder, format, only, isSigned } = repository;
    const { name, signingSecret } = format;
    const variable = signingSecret.toUpperCase().replaceAll('-', '_');
    const all = plans
      .flatMap(({ stages }) => stages.map(({ pkg }) => pkg))
      .filter((pkg) => !pkg.parent || pkg.steps.length > 0);
    targets.push([
      WHOLE_TREE,
      {
        ...targetOf(withPrefix(only, `${WHOLE_TREE}/${name}`), id, all),
        secret: isSigned ? [`id=${signingSecret},env=${variable}`] : undefined,
        output: [{ type: 'local', dest: literal(folder) }],
      },
    ]);
  }
  const waves = new Map<string, string[]>();
  for (const { pkg, wave } of sorted) addTo(waves, `wave-${wave}`, nameOf(pkg, platform));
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

/**
 * Returns the bake group of a wave and one group for each of its shards. Related packages have neighbouring names, so
 * the members are dealt to the shards in turn.
 */
function inShards(wave: string, members: readonly string[], most: number): (readonly [string, string[]])[] {
  const shards = Array.from(
    { length: Math.min(most, members.length) },
    (_, shard) => [`${wave}-shard-${shard + 1}`, members.filter((_name, index) => index % most === shard)] as const,
  );
  return [[wave, shards.map(([name]) => name)], ...shards];
}
