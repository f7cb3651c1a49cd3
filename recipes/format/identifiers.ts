import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';

const ATTRIBUTES = 11;
const LANGUAGE = 6;
const LONGEST = 1000;

/**
 * Normalizes a CPE name to a CPE 2.3 formatted string. Also accepts the older URI form, and escapes any unescaped
 * punctuation.
 */
export function normalizeCpe({ value, at }: LocatedString): string {
  const bad = (reason: string): never =>
    refuse('BadValue', `${quoted(value)} is not a CPE name: ${reason}`, { value, at });
  if (value.length > LONGEST || /[^!-~]/.test(value)) bad('it may hold only ASCII characters, and no spaces');
  let attributes: string[] = [];
  if (value.startsWith('cpe:/')) {
    const given = value.slice('cpe:/'.length).split(':');
    if (given.length > LANGUAGE + 1) bad('the form cpe:/ has at most 7 parts');
    const decode = (part = ''): string =>
      part.replace(/%([\da-f]{2})/gi, (_, code: string) => `\\${String.fromCharCode(parseInt(code, 16))}`);
    attributes = Array.from({ length: ATTRIBUTES }, (_, index) => decode(given[index]) || '*');
  } else if (value.startsWith('cpe:2.3:')) {
    attributes = value.split(/(?<=(?<!\\)(?:\\\\)*):/).slice(2);
  } else {
    bad('it must start with cpe:2.3:');
  }
  if (attributes.length !== ATTRIBUTES) bad(`it has ${attributes.length} parts after cpe:2.3, not ${ATTRIBUTES}`);
  if (!/^[aho*-]$/.test(attributes[0] ?? '')) bad('its first part must be a, h or o');
  if (!/^([a-z]{2,3}(-([a-z]{2}|\d{3}))?|[*-])$/i.test(attributes[LANGUAGE] ?? ''))
    bad('its seventh part must be a language or *');
  const escaped = attributes.map((attribute) =>
    attribute.replace(
      /\\([\w.-])|(\\.)|([^\w.*?-])/g,
      (_, plain?: string, kept?: string, bare?: string) => plain ?? kept ?? `\\${bare}`,
    ),
  );
  if (!escaped.every((attribute) => /^(\*|(\?*|\*)([\w.-]|\\.)+(\?*|\*))$/.test(attribute)))
    bad('a part is empty, or has a wildcard in its middle');
  return `cpe:2.3:${escaped.join(':')}`;
}

export function checkPurl({ value, at }: LocatedString): string {
  return /^pkg:[a-z][a-z\d.+-]*\/[^\s@?#]\S*$/i.test(value)
    ? value
    : refuse('BadValue', `${quoted(value)} is not a package URL, such as pkg:github/owner/name@1.0`, { value, at });
}
