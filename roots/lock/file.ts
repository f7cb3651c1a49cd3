// Reads and writes the text of the lock file.
import { refuse } from '../../lib/diagnostics/diagnostics';
import { Place, type SourceFile } from '../../lib/diagnostics/place';
import { validate } from '../../generated/lock-validator';
import { ROOT_KIND_NAMES } from '../../recipes/format/format-names';
import { decodeText } from '../../recipes/load/encoding';
import type { RawFile } from '../../recipes/load/tree';
import { LOCK_VERSION, type LockFile } from './schema';
import { fromStored, type StoredLock, toStored } from './versions';

export const RENEW = 'renew it with `pkgsmith lock` or the target all/lock';

/** Finds the value at a JSON pointer by looking for its keys, one after the other. */
function placeOf(file: SourceFile, pointer: string): Place {
  const keys = pointer
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  const offset = keys.reduce((from, key) => Math.max(from, file.text.indexOf(`${JSON.stringify(key)}:`, from)), 0);
  return Place.inFile(file, offset);
}

function parseJson(file: SourceFile): unknown {
  try {
    return JSON.parse(file.text);
  } catch (error) {
    const marker = /^(<{7}|={7}|>{7})/m.exec(file.text);
    const { message } = error as Error;
    const cause = marker
      ? 'it has the markers of a merge conflict; take either side, and'
      : `it is not JSON (${message.replace(/ in JSON at .*|, .*/s, '')}); restore or delete it, and`;
    const offset = marker?.index ?? Number(/position (\d+)/.exec(message)?.[1] ?? file.text.length);
    return refuse('BadLock', `cannot read the lock file: ${cause} ${RENEW}`, Place.inFile(file, offset));
  }
}

export function readLockFile({ path, bytes }: RawFile): LockFile {
  const file = decodeText(path, bytes, 'lock file size');
  const data = parseJson(file);
  const bad = (cause: string, pointer: string): never =>
    refuse('BadLock', `cannot read the lock file: ${cause}`, placeOf(file, pointer));
  const version = (data as { version?: unknown } | null)?.version;
  if (typeof version === 'number' && version > LOCK_VERSION)
    bad(
      `it has version ${version} of the format, and this pkgsmith reads up to ${LOCK_VERSION}; use a newer one`,
      '/version',
    );
  if (!validate(data)) {
    const { instancePath = '', message, params = {} } = validate.errors?.[0] ?? {};
    const key = params.additionalProperty as string | undefined;
    bad(
      `${instancePath || 'it'} ${message}${key ? `, such as "${key}"` : ''}`,
      key ? `${instancePath}/${key}` : instancePath,
    );
  }
  const stored = data as StoredLock;
  const key = stored.version === LOCK_VERSION ? 'distributions' : 'architectures';
  if (!stored[key] || (stored.distributions && stored.architectures))
    bad(`version ${stored.version} has its sections under "${key}" alone`, '/version');
  const lock = fromStored(stored);
  for (const [architecture, section] of Object.values(lock).flatMap((sections) => Object.entries(sections))) {
    for (const { roots, packages } of ROOT_KIND_NAMES.flatMap((kind) => section[kind] ?? [])) {
      for (const [name, root] of Object.entries(roots)) {
        const missing = root.packages.find((one) => !Object.hasOwn(packages, one));
        const cause = `the root ${name} has ${missing}, which is not among the packages; delete it, and ${RENEW}`;
        if (missing) bad(cause, `/${architecture}/${name.replaceAll('/', '~1')}`);
      }
    }
  }
  return lock;
}

/** Formats JSON with one key on each line, sorted below the top level. Each package is written on a single line. */
function format(value: unknown, level: number): string {
  if (typeof value !== 'object' || value === null || typeof (value as { sha256?: unknown }).sha256 === 'string')
    return JSON.stringify(value);
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const lines = Array.isArray(value)
    ? value.map((item) => format(item, level + 1))
    : (level === 0 ? entries : entries.sort(([a], [b]) => (a < b ? -1 : 1))).map(
        ([key, item]) => `${JSON.stringify(key)}: ${format(item, level + 1)}`,
      );
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const margin = `\n${'  '.repeat(level)}`;
  return lines.length === 0 ? `${open}${close}` : `${open}${margin}  ${lines.join(`,${margin}  `)}${margin}${close}`;
}

export const formatLockFile = (lock: LockFile): string => `${format(toStored(lock), 0)}\n`;
