// Turns the graph of a uv.lock or a poetry.lock into a requirements file, which pip then downloads.
import {
  ALWAYS,
  both,
  either,
  formatMarker,
  LINUX,
  type Marker,
  MarkerFault,
  NEVER,
  specialized,
} from '../../lib/python/markers';
import { parsePlatform } from '../../recipes/format/platform';
import { checkCount, LockFault, type SelectSettings, type ToolInput } from './language';
import type { PipLock } from './pip';

export interface Edge {
  readonly target: PythonPackage;
  readonly marker: Marker;
  /** The target's extras that the edge asks for. */
  readonly extras: readonly string[];
}

export interface PythonPackage {
  readonly name: string;
  readonly version: string;
  /** The hashes of its files, as `ALGORITHM:HEX`. */
  readonly hashes: readonly string[];
  /** An index other than PyPI, or the address of its only file, as an option of pip. */
  readonly place?: readonly [option: '--extra-index-url' | '--find-links', address: string];
  /** A package of the project itself is not downloaded, and one from git cannot be. */
  readonly origin: 'download' | 'project' | 'git';
  /** Lists its dependencies. With the name of an extra, it lists those that the extra adds. */
  edges(extra?: string): readonly Edge[];
}

export interface PythonGraph {
  readonly path: string;
  /** The command that renews the lock file. */
  readonly renew: string;
  /** The dependencies that the project runs with, and those of the chosen groups. */
  readonly runtime: readonly Edge[];
  readonly development: readonly Edge[];
}

/** A graph whose markers keep changing for this many visits of each package is refused. */
const MOST_VISITS = 1000;

/** Finds the packages that these edges reach, each with the marker under which it is needed. */
function reachedFrom(roots: readonly Edge[], values: Record<string, string>): Map<PythonPackage, Marker> {
  const needed = new Map<PythonPackage, Map<string | undefined, Marker>>();
  const pending = roots.map((edge) => ({ edge, condition: ALWAYS, extras: [] as string[] }));
  // Edges are added to the list during the loop, until no marker widens any more.
  for (const [index, { edge, condition, extras }] of pending.entries()) {
    if (index > roots.length + MOST_VISITS * (needed.size + 1)) throw new MarkerFault('the markers are too complex');
    const marker = both(condition, specialized(edge.marker, { values, extras }));
    if (marker.length === 0) continue;
    const ofTarget = needed.get(edge.target) ?? new Map<string | undefined, Marker>();
    needed.set(edge.target, ofTarget);
    for (const extra of [undefined, ...edge.extras]) {
      const before = ofTarget.get(extra) ?? NEVER;
      const after = either(before, marker);
      if (JSON.stringify(after) === JSON.stringify(before)) continue;
      ofTarget.set(extra, after);
      for (const next of edge.target.edges(extra))
        pending.push({ edge: next, condition: after, extras: extra ? [extra] : [] });
    }
  }
  return new Map(Array.from(needed, ([pkg, markers]) => [pkg, markers.get(undefined) ?? NEVER]));
}

function linesOf(reached: ReadonlyMap<PythonPackage, Marker>, { path, renew }: PythonGraph): string[] {
  const lines = [...reached].flatMap(([{ name, version, hashes, origin }, marker]) => {
    const refuse = (cause: string): never => {
      throw new LockFault(`${path}: ${JSON.stringify(name.slice(0, 80))} ${cause}`);
    };
    if (origin === 'project') return [];
    if (origin === 'git') refuse('comes from git, so the lock file has no checksum for it; depend on a release of it');
    if (!/^[a-z\d][a-z\d-]*$/.test(name) || !/^\w[\w.!+-]*$/.test(version))
      refuse(`has a damaged entry; renew the file with \`${renew}\``);
    const usable = hashes.filter((hash) => /^sha(256|384|512):[\da-f]+$/.test(hash));
    if (usable.length === 0) refuse('has no SHA-256; lock it against an index that gives one');
    const condition = formatMarker(marker);
    return `${name}==${version}${condition && ` ; ${condition}`} ${usable.map((hash) => `--hash=${hash}`).join(' ')}\n`;
  });
  return lines.sort();
}

/** Selects a lock file's packages. `read` makes the graph, and may throw a MarkerFault. */
export function selectGraph(
  paths: readonly [lock: string, manifest: string],
  { architectures }: SelectSettings,
  read: () => PythonGraph,
): ToolInput<PipLock> {
  const { machine } = parsePlatform(`linux/${architectures[1]}`);
  // Only amd64 and arm64 have one fixed value of `platform_machine`. For other targets, pip evaluates that marker for
  // the build platform.
  const values = { ...LINUX, ...(['x86_64', 'aarch64'].includes(machine) && { platform_machine: machine }) };
  try {
    const graph = read();
    const all = reachedFrom([...graph.runtime, ...graph.development], values);
    checkCount(all.size, graph.path);
    const places = [...all.keys()].flatMap(({ place }) =>
      place && /^https?:\/\/[^\s#'"\\$]+$/.test(place[1]) ? `${place.join(' ')}\n` : [],
    );
    const lines = linesOf(all, graph);
    return {
      paths,
      extra: new Map([['requirements.txt', [...new Set(places), ...lines].join('')]]),
      wanted: lines.length > 0 ? ['generated'] : undefined,
      lock: {
        hashes: [...all.keys()].flatMap(({ hashes }) => hashes),
        runtime: linesOf(reachedFrom(graph.runtime, values), graph).join(''),
      },
    };
  } catch (error) {
    throw error instanceof MarkerFault ? new LockFault(`${paths[0]}: ${error.message}`) : error;
  }
}

/** Looks up each of the recipe's `extras` or `groups`, and refuses a name that the project lacks. */
export function named<Value>(
  key: 'extras' | 'groups',
  settings: SelectSettings,
  known: ReadonlyMap<string, Value>,
): Value[] {
  return (settings[key] ?? []).map((name) => {
    const value = known.get(name);
    if (value !== undefined) return value;
    throw new LockFault(
      `${key}: the project has no ${JSON.stringify(name)}; it has ${[...known.keys()].join(', ') || 'none'}`,
    );
  });
}
