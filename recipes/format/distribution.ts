import { quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { FORMAT_NAMES, type FormatName } from './format-names';
import type { Platforms } from './platform';
import { sectionFields, type Sections } from './sections';
import { type Field, list, listOf, map, optional, record, refined, type Shape, text, type ValueOf } from './shape';

/** The name of the one distribution of a tree that names none. */
export const DEFAULT_DISTRIBUTION = 'default';

/** A system that packages are built on and for, with the repositories of each format. */
export interface Distribution extends Sections {
  readonly name: string;
  /** The one format of its packages. The distribution of a tree that names none has every format, and no value here. */
  readonly format?: FormatName;
  /** The text that follows the release of each package. */
  readonly releaseSuffix?: LocatedString;
  readonly vars: ReadonlyMap<string, LocatedString>;
  /** The folder of its repository in an output that it shares with other distributions, if it needs one. */
  readonly folder?: string;
  /** For the start of an address, the addresses to try in its place. */
  readonly mirrors: ReadonlyMap<string, readonly LocatedString[]>;
  readonly at?: Place;
}

/** The distribution and the platforms for which recipes are rendered. */
export interface BuildScope {
  readonly distribution: Distribution;
  readonly platforms: Platforms;
}

/** An empty section still says which format the distribution has. */
const formatFields = Object.fromEntries(
  Object.entries(sectionFields).map(([name, field]) => {
    const description = `Makes this the distribution's format. Its keys override those of the Pkgfile's own "${name}".`;
    return [name, { ...field, description, readsEmpty: true }];
  }),
) as unknown as typeof sectionFields;

const written = record('a distribution', {
  ...formatFields,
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
  return { ...distribution, name, format };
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
