import { posix } from 'node:path';
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { parseRpmRelation } from '../../lib/rpm/relations';
import { parseRichRelation } from '../../lib/rpm/rich-relations';
import { installScript } from './deb';
import { list, optional, record, refined, text } from './shape';

export function readRpmRelation(
  written: LocatedString,
  diagnostics: Diagnostics,
  key: string,
): LocatedString | undefined {
  const message = `${key}: ${quoted(written.value)} is not a relation such as shadow-utils or "zlib >= 1.2"`;
  return parseRpmRelation(written.value) ? written : diagnostics.error('BadValue', message, written);
}

const relationShape = refined(text, readRpmRelation);

/** A relation, or a boolean expression of relations in parentheses. */
const richRelationShape = refined(text, (written, diagnostics, key) => {
  const value = written.value.replace(/\s+/g, ' ').trim();
  if (!value.startsWith('(')) return readRpmRelation(written, diagnostics, key);
  const message = `${key}: ${quoted(value)} is not an expression such as "(a or b >= 2)" or "(a if (b and c))"`;
  return parseRichRelation(value) ? { value, at: written.at } : diagnostics.error('BadValue', message, written);
});

/** A folder of the package, without a slash at either end. */
const folderShape = refined(text, (written, diagnostics, key) => {
  const value = posix.join('/', written.value, '/').slice(1, -1);
  return value && !written.value.split('/').includes('..')
    ? { value, at: written.at }
    : diagnostics.error('BadValue', `${key}: ${quoted(written.value)} is not a folder such as etc/sudoers.d`, written);
});

const written = record('rpm', {
  requires: list(richRelationShape, 'What it needs, beside what the scan finds.'),
  recommends: list(richRelationShape, 'What dnf installs with it by default.'),
  suggests: list(richRelationShape, 'What dnf prefers when it has a choice.'),
  provides: list(relationShape, 'Other names that it answers to.'),
  conflicts: list(richRelationShape, 'What it cannot be installed with.'),
  obsoletes: list(relationShape, 'Packages whose place it takes.'),
  foreignFolders: list(
    folderShape,
    "Folders that it has files in and must not own, because they are another package's.",
  ),
  ownFolders: list(folderShape, "Folders that it owns, although they look like another package's."),
  group: optional(text, 'Its group. Default: Applications/System, or a group of libraries'),
  vendor: optional(text, 'The organization that ships it.'),
  scripts: optional(
    record('scripts', {
      pretrans: installScript('before the whole transaction, when a new system has no shell yet'),
      pre: installScript('before it is installed'),
      post: installScript('after it is installed'),
      preun: installScript('before it is removed'),
      postun: installScript('after it is removed'),
      posttrans: installScript('after the whole transaction'),
      verify: installScript('with "rpm --verify"'),
    }),
    'Scripts for rpm to run.',
  ),
});

const packageRpmShape = refined(written, (rpm, diagnostics) => {
  for (const own of rpm.ownFolders) {
    const foreign = rpm.foreignFolders.find(({ value }) => value === own.value);
    if (foreign)
      diagnostics.error(
        'ConflictingKeys',
        `${quoted(own.value)} is in both "ownFolders" and "foreignFolders"`,
        own.at,
        [foreign.at],
      );
  }
  return rpm;
});

export const packageRpmField = optional(
  packageRpmShape,
  "What the package's RPM says of itself. A subpackage has its own.",
);
