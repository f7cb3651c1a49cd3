import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { Place, LocatedString } from '../../lib/diagnostics/place';
import { type FormatName, ROOT_KIND_NAMES } from './format-names';
import { parseRange } from './version-range';
import { defaulted, flag, optional, record, refined, type Shape, text } from './shape';

export interface Dependency {
  readonly kind: 'stage' | 'image' | 'context' | FormatName;
  /** The name of the stage or context, the image's reference, or the package's name with its version constraint. */
  readonly name: LocatedString;
  readonly from?: LocatedString;
  readonly to?: LocatedString;
  readonly platform?: LocatedString;
  readonly version?: LocatedString;
  readonly runtime: boolean;
  /** Whether the dependency is left out of the package's own build. */
  readonly isRuntimeOnly?: boolean;
  /**
   * Whether the dependency is satisfied only by the tree's APK of this name, and not by another package that provides
   * the name.
   */
  readonly isExact?: boolean;
  readonly at: Place;
}

const KINDS = ['stage', 'image', 'context', ...ROOT_KIND_NAMES] as const;

const written = record('a dependency', {
  stage: optional(text, 'The name of another package in this tree.'),
  image: optional(text, 'A reference to a container image.'),
  context: optional(text, 'The name of a --build-context: a folder, a git URL or an image.'),
  apk: optional(text, 'A package of the APK repositories, such as zlib or "zlib>1.2".'),
  deb: optional(text, 'A package of the Debian repositories, such as gcc or "zlib1g-dev (>= 1:1.2)".'),
  version: optional(text, "A range that the stage's version must be in, such as ^1.2"),
  from: optional(text, 'The path to take from the dependency. Default: /'),
  to: optional(text, 'Where to put it in the build. Default: /'),
  platform: optional(text, 'The platform to take it for, or "target". Default: the one that the instructions run on.'),
  runtime: defaulted(flag, false, 'Whoever depends on this package gets this dependency too.'),
});

export const dependencyShape: Shape<Dependency> = refined(written, (dependency, diagnostics) => {
  const { from, to, platform, version, runtime, at } = dependency;
  const [kind, second] = KINDS.filter((key) => dependency.given.has(key));
  if (second)
    return diagnostics.error('ConflictingKeys', `a dependency cannot have both "${kind}" and "${second}"`, at);
  if (!kind) {
    const firstKey = /\w+/.exec(at.origin.text.slice(at.start, at.end))?.[0] ?? '';
    const hint = KINDS.some((key) => key === firstKey) ? '' : didYouMean(firstKey, KINDS);
    return diagnostics.error(
      'MissingKey',
      `a dependency needs one of ${KINDS.map((key) => `"${key}"`).join(', ')}${hint}`,
      at,
    );
  }
  if (version && kind !== 'stage')
    diagnostics.error('ConflictingKeys', 'only a "stage" has a version to check', version.at);
  else if (version && diagnostics.attempt(() => parseRange(version)) === undefined) return undefined;
  const name = dependency[kind];
  return name && { kind, name, from, to, platform, version, runtime, at };
});
