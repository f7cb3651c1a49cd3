import { posix } from 'node:path';
import { type Constraint, constraintInIndex, parseConstraint } from '../../lib/apk/constraint';
import { nameIn } from '../../lib/apk/listing';
import { isStrictVersion } from '../../lib/apk/version';
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { ownersField } from './accounts';
import { list, optional, record, refined, type Shape, text, type ValueOf, wholeNumber } from './shape';
import { isHttpAddress, withoutCredentials } from './source';

export function readConstraint(written: LocatedString, diagnostics: Diagnostics): Constraint | undefined {
  const message = `${quoted(written.value)} is not a package name with an optional version, such as zlib or "zlib>1.2"`;
  return parseConstraint(written.value) ?? diagnostics.error('BadValue', message, written);
}

export const constraintShape = refined(text, (written, diagnostics) => readConstraint(written, diagnostics) && written);

/** Checks a relation that is written into an APK. */
export function readRelation(written: LocatedString, diagnostics: Diagnostics): Constraint | undefined {
  const relation = constraintInIndex(written.value);
  if (!relation?.version || isStrictVersion(relation.version)) return readConstraint(written, diagnostics);
  const advice = 'it takes numbers with dots, then a letter or a suffix such as _rc1 or _git20260319, then -rN';
  return diagnostics.error('BadValue', `apk cannot read the version in ${quoted(written.value)}; ${advice}`, written);
}

function readProvided(written: LocatedString, diagnostics: Diagnostics): LocatedString | undefined {
  const provided = readRelation(written, diagnostics);
  if (!provided || !(provided.isConflict || provided.tag || !['', '='].includes(provided.operator)))
    return provided && written;
  return diagnostics.error(
    'BadValue',
    `a package provides NAME or NAME=VERSION, not ${quoted(written.value)}`,
    written,
  );
}

export const providedShape = refined(text, readProvided);

/**
 * Removes `provides` entries that repeat an earlier name or the package's own name. apk refuses to install a package
 * that provides a name twice.
 */
export function withDistinctProvides(apk: PackageApk, packageName: string, diagnostics: Diagnostics): PackageApk {
  const given = new Map([[packageName, '']]);
  const provides = apk.provides.filter(({ value, at }) => {
    const first = given.get(nameIn(value));
    if (first === undefined) return given.set(nameIn(value), value);
    const cause = first ? `${packageName} provides ${first} already` : 'a package provides its own name anyway';
    if (first !== value)
      diagnostics.warn(
        'Packaging',
        `${quoted(value)} is left out: ${cause}, and apk refuses a package that gives a name twice`,
        at,
      );
    return false;
  });
  return { ...apk, provides };
}

/** Reads an HTTP address or a path in the build context, and removes any trailing slash. */
export function readLocation({ value, at }: LocatedString, diagnostics: Diagnostics): LocatedString | undefined {
  const bad = (message: string): undefined => diagnostics.error('BadAddress', message, at);
  if (isHttpAddress(value)) {
    if (withoutCredentials(value) === value) return { value: value.replace(/\/+$/, ''), at };
    return bad(`keep credentials out of this address, and pass the secret HTTP_AUTH_HEADER_${new URL(value).hostname}`);
  }
  const path = posix.normalize(value).replace(/(?<=.)\/$/, '');
  if (!/^(\/|\w+:|\.\.(\/|$))/.test(path)) return { value: path, at };
  return bad(`${quoted(withoutCredentials(value))} is neither an HTTP address nor a path inside the build context`);
}

export const locationShape: Shape<LocatedString> = refined(text, readLocation);

export interface Repository {
  readonly location: string;
  readonly tag?: string;
  readonly at: Place;
}

export function readRepository({ value, at }: LocatedString, diagnostics: Diagnostics): Repository | undefined {
  const [, tag, rest = value] = /^@([\w.-]+)\s+(.*)$/s.exec(value) ?? [];
  const location = readLocation({ value: rest, at }, diagnostics);
  return location && { location: location.value, tag, at };
}

export const repositoryShape: Shape<Repository> = refined(text, readRepository);

const script = (when: string): ReturnType<typeof optional<LocatedString>> =>
  optional(text, `A script that apk runs ${when}.`);

const scriptsShape = record('scripts', {
  'pre-install': script('before it installs the package'),
  'post-install': script('after it has installed the package'),
  'pre-upgrade': script('before it upgrades to this version'),
  'post-upgrade': script('after it has upgraded to this version'),
  'pre-deinstall': script('before it removes the package'),
  'post-deinstall': script('after it has removed the package'),
  trigger: script('when a folder of "triggers" has changed'),
});

export const triggerShape = refined(text, (path, diagnostics) =>
  /^\/[^\s\p{Cc}]*$/u.test(path.value)
    ? path
    : diagnostics.error('BadValue', `a trigger is an absolute path without spaces, unlike ${quoted(path.value)}`, path),
);

const written = record('apk', {
  provides: list(providedShape, 'Other names that the package answers to, each with an optional =VERSION.'),
  replaces: list(constraintShape, 'Packages whose files it may overwrite.'),
  providerPriority: optional(wholeNumber, 'Of several providers of a name, the one with the highest is chosen.'),
  replacesPriority: optional(wholeNumber, "Of two packages that replace each other, the higher one's files win."),
  scripts: optional(scriptsShape, 'Scripts for apk to run. Making a root runs none.'),
  triggers: list(triggerShape, 'Patterns for the folders that the trigger script watches.'),
  owners: ownersField,
});

const packageApkShape = refined(written, (apk, diagnostics) => {
  if (apk.given.has('triggers') !== (apk.scripts?.trigger !== undefined))
    diagnostics.error(
      'MissingKey',
      '"triggers" and the script "trigger" need each other',
      apk.given.get('triggers') ?? apk.scripts?.trigger,
    );
  for (const [name, at] of apk.scripts?.given ?? []) {
    if (apk.scripts?.[name]?.value.startsWith('#!') === false)
      diagnostics.warn(
        'Packaging',
        `apk cannot run the script ${name} unless it starts with a line such as #!/bin/sh`,
        at,
      );
  }
  return apk;
});

export const packageApkField = optional(
  packageApkShape,
  "What the package's APK says of itself. A subpackage has its own.",
);

export type PackageApk = ValueOf<typeof packageApkShape>;
