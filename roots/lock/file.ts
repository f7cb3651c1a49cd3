// Reads and writes the text of the lock file.
import { refuse } from '../../lib/diagnostics/diagnostics';
import { Place, type SourceFile } from '../../lib/diagnostics/place';
import { validate } from '../../generated/lock-validator';
import { decodeText } from '../../recipes/load/encoding';
import type { RawFile } from '../../recipes/load/tree';
import { LOCK_VERSION, type LockFile } from './schema';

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
  const lock = data as LockFile;
  for (const [architecture, section] of Object.entries(lock.architectures)) {
    for (const [roots, packages] of [
      ['roots', 'packages'],
      ['debRoots', 'debs'],
    ] as const) {
      for (const [name, root] of Object.entries(section[roots] ?? {})) {
        const missing = root.packages.find((key) => !Object.hasOwn(section[packages] ?? {}, key));
        if (missing)
          bad(
            `the root ${name} has ${missing}, which is not under "${packages}"; delete it, and ${RENEW}`,
            `/${architecture}/${roots}/${name.replaceAll('/', '~1')}`,
          );
      }
    }
  }
  return lock;
}

/** The levels whose keys are sorted and get a line each. A package is below them, on one line. */
const LEVELS_WITH_LINES = 4;

function format(value: unknown, level: number): string {
  if (typeof value !== 'object' || value === null || (level >= LEVELS_WITH_LINES && 'sha256' in value))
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

export const formatLockFile = (lock: LockFile): string => `${format(lock, 0)}\n`;
