// The Pkgfile's `withdrawn`: a list of releases, or the path of a file that has one on each line.
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place, type SourceFile } from '../../lib/diagnostics/place';
import { relativePathShape } from './sections';
import { listOf, refined, type Shape, text } from './shape';

export interface Withdrawal {
  readonly name: string;
  /** The version with its release, such as `1.0-r1`. Without it, every release of the name is withdrawn. */
  readonly version?: string;
  readonly at: Place;
}

const FORMS = [
  /^(\w[\w.+-]*)=(?:\d+:)?(\d[\w.+~-]*-r(?:0|[1-9]\d*))$/,
  /^(\w[\w.+-]*)-(\d[\w.+~]*-r(?:0|[1-9]\d*))\.apk$/,
  // A name that ends like the name of a package's file is a mistake, and would withdraw nothing.
  /^(?!.*(?:\.(?:apk|deb|rpm)|-\d[^-]*-r\d+)$)(\w[\w.+-]*)$/,
];

function readWithdrawal(written: LocatedString, diagnostics: Diagnostics): Withdrawal | undefined {
  const [, name, version] = FORMS.map((form) => form.exec(written.value)).find(Boolean) ?? [];
  if (name) return { name, version, at: written.at };
  const forms = 'NAME, NAME=VERSION-rRELEASE or NAME-VERSION-rRELEASE.apk, in every format';
  return diagnostics.error('BadValue', `a withdrawn release is ${forms}, unlike ${quoted(written.value)}`, written);
}

/** Reads a file with one release on each line. A `#` starts a comment. */
export function readWithdrawalLines(file: SourceFile, diagnostics: Diagnostics): Withdrawal[] {
  return Array.from(file.text.matchAll(/^[ \t]*([^#\s][^#\r\n]*)/gm)).flatMap(
    ({ 1: line = '', index }) =>
      readWithdrawal({ value: line.trim(), at: Place.inFile(file, index) }, diagnostics) ?? [],
  );
}

const listShape = listOf(refined(text, readWithdrawal));

export const withdrawnShape: Shape<readonly Withdrawal[] | LocatedString> = {
  schema: { anyOf: [listShape.schema, { type: 'string' }] },
  read: (node, ...rest) => (node.kind === 'scalar' ? relativePathShape : listShape).read(node, ...rest),
};
