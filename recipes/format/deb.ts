// The Pkgfile and recipe keys for Debian repositories and packages.
import { posix } from 'node:path';
import { parseAlternatives } from '../../lib/deb/relations';
import { Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place } from '../../lib/diagnostics/place';
import { withoutCredentials } from '../../lib/net/address';
import { readLocation } from './apk';
import { type DebSourceOptions, readDebSourceOptions } from './deb-options';
import { type Field, list, mapOf, oneOf, optional, record, refined, type Shape, text } from './shape';

export interface DebSource extends DebSourceOptions {
  /** An address, or a folder of the context. */
  readonly location: string;
  /** The suite, or undefined for a flat repository. */
  readonly suite?: string;
  readonly components: readonly string[];
  /** The folder with the Release file. */
  readonly folder: string;
  readonly at: Place;
}

export const debSourceShape = refined(text, ({ value, at }, diagnostics): DebSource | undefined => {
  const bad = (message: string): undefined => diagnostics.error('BadValue', message, at);
  const line = value.trim().replace(/^deb\s+/, '');
  const [bracketed = '', written = ''] = /^\[(.*?)\](?:\s+|$)/s.exec(line) ?? [];
  const [address = '', suite = './', ...components] = line.slice(bracketed.length).split(/\s+/);
  if (address === 'deb-src') return bad('leave out the deb-src lines, because a root has only binary packages');
  if (/^(deb)?\[/.test(address) || (bracketed && ['', 'deb'].includes(address)))
    return bad(
      'options stand in one pair of brackets before the address, as in "deb [arch=amd64] ADDRESS SUITE COMPONENT…"',
    );
  const options = readDebSourceOptions({ value: written, at }, diagnostics);
  const location = readLocation({ value: address, at }, diagnostics)?.value;
  if (location === undefined) return undefined;
  const isFlat = suite.endsWith('/');
  if (
    isFlat === components.length > 0 ||
    [suite, ...components].some((word) => !/^[\w.+~:/-]+$/.test(word) || word.split('/').includes('..'))
  )
    return bad(
      `a repository is "ADDRESS SUITE COMPONENT…", or "ADDRESS FOLDER/" if it is flat, unlike ${quoted(withoutCredentials(value))}`,
    );
  const below = posix.join('/', isFlat ? suite : `dists/${suite}`).replace(/\/$/, '');
  return { location, suite: isFlat ? undefined : suite, components, folder: location + below, at, ...options };
});

/** Selects the repository lines that apply to a root of this architecture, such as amd64. */
export function sourcesFor<Source extends DebSource>(sources: readonly Source[], debianArchitecture: string): Source[] {
  return sources.filter(({ architectures }) => architectures?.includes(debianArchitecture) ?? true);
}

/** The key files and key addresses that a repository line names in `signed-by`. */
export const keysOf = ({ signedBy }: DebSource): readonly LocatedString[] => signedBy?.keys ?? [];

export function readDebRelation(written: LocatedString, diagnostics: Diagnostics): LocatedString | undefined {
  const message = `${quoted(written.value)} is not a Debian package with an optional version, such as gcc or "zlib1g-dev (>= 1:1.2)"`;
  return parseAlternatives(written.value) ? written : diagnostics.error('BadValue', message, written);
}

/**
 * The shape of a relation for a package's control file. The relation may not name a suite, and its version is put in
 * parentheses.
 */
const relationShape = (allowsAlternatives: boolean): Shape<LocatedString> =>
  refined(text, ({ value, at }, diagnostics, key) => {
    const relations = parseAlternatives(value) ?? [];
    const isExact = relations.every(({ operator }) => key !== 'provides' || (operator ?? '=') === '=');
    if (
      relations.length === 0 ||
      relations.some(({ suite }) => suite) ||
      (relations.length > 1 && !allowsAlternatives) ||
      !isExact
    )
      return diagnostics.error(
        'BadValue',
        `${key}: ${quoted(value)} is not a relation such as adduser or "zlib1g (= 1:1.2)"`,
        { value, at },
      );
    const spelt = relations.map(
      ({ name, architecture, operator, version }) =>
        `${name}${architecture ? `:${architecture}` : ''}${operator ? ` (${operator} ${version})` : ''}`,
    );
    return { value: spelt.join(' | '), at };
  });

/** The field for a script that a package manager runs. A script without a `#!` line gets `#!/bin/sh` and `set -e`. */
export const installScript = (when: string): Field<LocatedString | undefined> =>
  optional(
    refined(text, ({ value, at }) => ({
      value: `${value.startsWith('#!') ? '' : '#!/bin/sh\nset -e\n'}${value.trimEnd()}\n`,
      at,
    })),
    `A script that runs ${when}.`,
  );

export const wordShape = refined(text, (word, diagnostics, key) =>
  /^\w[\w.+-]*$/.test(word.value)
    ? word
    : diagnostics.error('BadValue', `${key}: expected one word, found ${quoted(word.value)}`, word),
);

const triggerShape = refined(text, (trigger, diagnostics) =>
  /^(interest|activate)(-await|-noawait)? [!-"$-~]+$/.test(trigger.value)
    ? trigger
    : diagnostics.error(
        'BadValue',
        `${quoted(trigger.value)} is not a trigger such as "interest-noawait /usr/lib/beacon" or "activate-noawait NAME"`,
        trigger,
      ),
);

/** The fields that pkgsmith writes into a control file or an index, and those that dpkg adds in its database. */
const OWN_FIELDS =
  /^(Package|Source|Version|Architecture|Maintainer|Installed-Size|(Pre-)?Depends|Recommends|Suggests|Breaks|Conflicts|Replaces|Provides|Section|Priority|Multi-Arch|Homepage|Description|Build-Ids|Auto-Built-Package|Filename|Size|MD5sum|SHA\d+|Status|Conffiles|Config-Version|Triggers-.*|Pkgsmith-.*)$/i;

const fieldShape = refined(text, ({ value, at }, diagnostics, name) => {
  if (!/^[a-z][a-z\d-]*$/i.test(name))
    return diagnostics.error('BadValue', `the name of a field has letters, digits and -, unlike ${quoted(name)}`, at);
  if (OWN_FIELDS.test(name))
    return diagnostics.error('BadValue', `pkgsmith or dpkg writes the field ${name}, so it cannot be given here`, at);
  return { value: value.replace(/[\s\p{Cc}]+/gu, ' ').trim(), at };
});

export const packageDebField = optional(
  record('deb', {
    depends: list(relationShape(true), 'What it needs, beside what the scan finds.'),
    preDepends: list(relationShape(true), 'What must be configured before it is unpacked.'),
    recommends: list(relationShape(true), 'What apt installs with it by default.'),
    suggests: list(relationShape(true), 'What apt names as useful with it.'),
    breaks: list(relationShape(false), 'What stops working when it is installed.'),
    provides: list(relationShape(false), 'Other names that it answers to.'),
    conflicts: list(relationShape(false), 'What it cannot be installed with.'),
    replaces: list(relationShape(false), 'Packages whose files it may overwrite.'),
    section: optional(wordShape, 'Its section, such as utils. Default: libs, libdevel or misc'),
    priority: optional(oneOf('optional', 'standard', 'important', 'required'), 'Its priority. Default: optional'),
    multiArch: optional(oneOf('foreign', 'same', 'allowed'), 'How it serves packages of other architectures.'),
    triggers: list(triggerShape, 'The lines of its triggers file.'),
    fields: optional(mapOf(fieldShape), 'More fields of its control file, such as Bugs.'),
    scripts: optional(
      record('scripts', {
        preinst: installScript('before it is unpacked'),
        postinst: installScript('when it is configured'),
        prerm: installScript('before it is removed or replaced'),
        postrm: installScript('after it is removed or replaced'),
      }),
      'Scripts for dpkg to run.',
    ),
  }),
  "What the package's DEB says of itself. A subpackage has its own.",
);
