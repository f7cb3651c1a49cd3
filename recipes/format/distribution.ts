import { quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { FORMAT_NAMES, type FormatName } from './format-names';
import type { Mirrors } from '../../lib/net/mirrors';
import { normalizeReference } from './image-reference';
import type { Platforms } from './platform';
import { sectionFields, type Sections } from './sections';
import {
  type Field,
  list,
  listOf,
  map,
  oneOf,
  optional,
  record,
  refined,
  type Shape,
  text,
  type ValueOf,
} from './shape';
import type { Withdrawal } from './withdrawn';

/** The name of the implicit distribution of a tree that defines no distributions. */
export const DEFAULT_DISTRIBUTION = 'default';

/** The package managers of each format, in the order in which an image is searched for them. */
export const INSTALLERS = {
  apk: ['apk'],
  deb: ['apt'],
  rpm: ['dnf', 'microdnf', 'tdnf', 'zypper'],
} as const satisfies Record<FormatName, readonly string[]>;

/** The image that a distribution's roots start from. */
export interface RootImage {
  readonly reference: LocatedString;
  /** The package manager to use. The default is the first of the format's `INSTALLERS` that the image has. */
  readonly installer?: string;
}

/** A system that packages are built on and for, with the repositories of each format. */
export interface Distribution extends Sections {
  readonly name: string;
  /**
   * The format of the distribution's packages. It is undefined for the implicit default distribution, which has every
   * format.
   */
  readonly format?: FormatName;
  readonly rootImage?: RootImage;
  /** The text that follows the release of each package. */
  readonly releaseSuffix?: LocatedString;
  readonly vars: ReadonlyMap<string, LocatedString>;
  /**
   * The subfolder for the distribution's repository in an output that several distributions share. It is set only if
   * the repositories would otherwise collide.
   */
  readonly folder?: string;
  /** Maps a URL prefix to the mirror prefixes to try in its place. */
  readonly mirrors: Mirrors;
  readonly withdrawn: readonly Withdrawal[];
  readonly at?: Place;
}

/** The distribution and the platforms for which recipes are rendered. */
export interface BuildScope {
  readonly distribution: Distribution;
  readonly platforms: Platforms;
}

/**
 * The format sections of a distribution. An empty section is read too, because it still selects the distribution's
 * format.
 */
const formatFields = Object.fromEntries(
  Object.entries(sectionFields).map(([name, field]) => {
    const description = `Makes this the distribution's format. Its keys override those of the Pkgfile's own "${name}".`;
    return [name, { ...field, description, readsEmpty: true }];
  }),
) as unknown as typeof sectionFields;

const written = record('a distribution', {
  ...formatFields,
  image: optional(text, 'The image to build in. Its own package manager then installs the packages of a root.'),
  installer: optional(
    oneOf(...Object.values(INSTALLERS).flat()),
    "The image's package manager. Default: whichever the image has",
  ),
  releaseSuffix: optional(text, 'Follows the release of each package, as in ~deb12 or .el9'),
  vars: map(text, "Variables for all templates, which override the Pkgfile's."),
});

export const distributionShape = refined(written, (distribution, diagnostics, name) => {
  const { given, at } = distribution;
  const [format, second] = FORMAT_NAMES.filter((key) => given.has(key));
  if (second)
    return diagnostics.error(
      'ConflictingKeys',
      `a distribution has one format, and ${quoted(name)} has both "${format}" and "${second}"`,
      given.get(second),
    );
  if (!format)
    return diagnostics.error(
      'MissingKey',
      `the distribution ${quoted(name)} needs one of ${FORMAT_NAMES.map(quoted).join(', ')} as its format`,
      at,
    );
  if (!/^[a-z\d][\w.+-]*$/i.test(name) || ['all', ...FORMAT_NAMES.filter((other) => other !== format)].includes(name))
    return diagnostics.error(
      'BadValue',
      `${quoted(name)} cannot name a distribution: use letters, digits and . _ + -, and neither "all" nor the name of another format`,
      at,
    );
  const { image, installer } = distribution;
  if (image && !normalizeReference(image.value))
    return diagnostics.error('BadImageReference', `${quoted(image.value)} is not an image reference`, image);
  if (installer && !image)
    return diagnostics.error('ConflictingKeys', '"installer" goes only with "image"', given.get('installer'));
  if (installer && !INSTALLERS[format].some((known) => known === installer))
    return diagnostics.error(
      'ConflictingKeys',
      `${installer} installs no ${format} packages; use ${INSTALLERS[format].join(' or ')}`,
      given.get('installer'),
    );
  return { ...distribution, name, format, rootImage: image && { reference: image, installer } };
});

export type WrittenDistribution = ValueOf<typeof distributionShape>;

/** An entry of a list that may be meant for some distributions only. `key` is `all`, a format or a distribution. */
export interface ScopedEntry extends LocatedString {
  readonly key?: LocatedString;
}

/** A plain list, or a mapping from `all`, formats and distributions to lists. */
export function scopedList(description: string): Field<readonly ScopedEntry[]> {
  const plain = listOf(text);
  const shape: Shape<readonly ScopedEntry[]> = {
    schema: { anyOf: [plain.schema, { type: 'object', additionalProperties: plain.schema }] },
    read(node, diagnostics, name) {
      if (node.kind !== 'mapping') return plain.read(node, diagnostics, name);
      return [...node.entries].flatMap(([key, entry]) => {
        const entries = entry.value.kind === 'null' ? [] : (plain.read(entry.value, diagnostics, key) ?? []);
        return entries.map((one) => ({ ...one, key: { value: key, at: entry.key } }));
      });
    },
  };
  return { ...list(text, description), shape };
}
