// The options in brackets at the start of a line of `deb.repositories`, as in sources.list.
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { withoutCredentials } from '../../lib/net/address';
import { readLocation } from './apk';
import { debianArchitecture } from './deb-architectures';
import { allPlatforms, findPlatform } from './platform';

export interface DebSourceOptions {
  /** The architectures for which the line is read. Without this list, it is read for all. */
  readonly architectures?: readonly string[];
  /**
   * The only keys that may sign this repository. The fingerprints select keys from `keys`, or from the keyring if
   * `keys` is empty.
   */
  readonly signedBy?: { readonly keys: readonly LocatedString[]; readonly fingerprints: readonly string[] };
  readonly ignoresValidUntil?: boolean;
}

const OPTIONS = ['arch', 'arch+', 'arch-', 'signed-by', 'check-valid-until'];

/** Debian's other present and past architectures. No root uses them, but a line from a sources.list may name them. */
const OTHER_ARCHITECTURES = 'alpha hppa ia64 m68k mips mipsel powerpc s390 sh4 sparc sparc64 x32 hurd-amd64 hurd-i386';
const ARCHITECTURES = [...new Set(allPlatforms().map(debianArchitecture)), ...OTHER_ARCHITECTURES.split(' ')];

/** The spellings that apt takes for a yes and a no. */
const [YES, NO] = [/^(yes|true|on|with|enable|1)$/i, /^(no|false|off|without|disable|0)$/i];

const FINGERPRINT = /^([\da-f]{40}|[\da-f]{64})!?$/i;
const KEY_ID = /^(0x)?[\da-f]{8,}!?$/i;

type Report = (message: string) => undefined;

/** Parses the options into a map from name to value. `arch+=` and `arch-=` have the names `arch+` and `arch-`. */
function valuesOf(written: string, bad: Report): Map<string, string> {
  const values = new Map<string, string>();
  for (const word of written.match(/\S+/g) ?? []) {
    const [, name, value = ''] = /^([\w+-]+)=(.*)$/.exec(word) ?? [];
    if (name === undefined || value.split(',').includes(''))
      bad(`an option is NAME=VALUE or NAME=VALUE,VALUE, with no spaces, unlike ${quoted(withoutCredentials(word))}`);
    else if (!OPTIONS.includes(name)) {
      const advice =
        name === 'trusted' ? '; to use an unsigned repository, set "allowUnsigned"' : didYouMean(name, OPTIONS);
      bad(`the option ${quoted(name)} is not one of arch, signed-by and check-valid-until${advice}`);
    } else if (values.has(name)) bad(`the option ${quoted(name)} is given twice`);
    else values.set(name, value);
  }
  return values;
}

/** As in apt, `arch+=` adds to `arch=` and then `arch-=` removes, in whatever order they are written. */
function readArchitectures(values: ReadonlyMap<string, string>, bad: Report): string[] | undefined {
  const [only, added = [], removed = []] = ['arch', 'arch+', 'arch-'].map((name) => values.get(name)?.split(','));
  const unknown = [...(only ?? []), ...added, ...removed].find(
    (name) => name !== 'all' && !ARCHITECTURES.includes(name),
  );
  if (unknown !== undefined) {
    const platform = findPlatform(unknown);
    const advice = platform
      ? `; Debian calls it ${quoted(debianArchitecture(platform))}`
      : didYouMean(unknown, ARCHITECTURES);
    return bad(`unknown architecture ${quoted(unknown)}${advice}`);
  }
  if (removed.includes('all') || (only && [...only, ...added].every((name) => name === 'all')))
    return bad('packages for "all" are always read with those of the root\'s architecture, so leave this option out');
  if (!only && removed.length === 0) return undefined;
  const names = [...(only ?? ARCHITECTURES), ...added].filter((name) => name !== 'all' && !removed.includes(name));
  return names.length > 0 ? names : bad('"arch-=" removes every architecture of the line');
}

function readSignedBy(
  { value, at }: LocatedString,
  diagnostics: Diagnostics,
  bad: Report,
): DebSourceOptions['signedBy'] {
  const [keys, fingerprints] = [[] as LocatedString[], [] as string[]];
  for (const word of value.split(',')) {
    if (FINGERPRINT.test(word)) fingerprints.push(word.toUpperCase());
    else if (KEY_ID.test(word))
      bad(`signed-by: ${quoted(word)} is not a whole fingerprint, which has 40 hexadecimal digits`);
    else if (word.startsWith('/'))
      bad(
        `signed-by: a build cannot read ${quoted(word)} of the host; copy the key into the tree, and name its path there`,
      );
    else keys.push(readLocation({ value: word, at }, diagnostics) ?? { value: word, at });
  }
  return { keys, fingerprints };
}

/** Reads the text between the brackets, and reports each fault. */
export function readDebSourceOptions({ value, at }: LocatedString, diagnostics: Diagnostics): DebSourceOptions {
  const bad: Report = (message) => diagnostics.error('BadValue', message, at);
  const values = valuesOf(value, bad);
  const [signedBy, check = 'yes'] = [values.get('signed-by'), values.get('check-valid-until')];
  if (!YES.test(check) && !NO.test(check)) bad(`check-valid-until: expected yes or no, found ${quoted(check)}`);
  return {
    architectures: readArchitectures(values, bad),
    signedBy: signedBy === undefined ? undefined : readSignedBy({ value: signedBy, at }, diagnostics, bad),
    ignoresValidUntil: NO.test(check) || undefined,
  };
}
