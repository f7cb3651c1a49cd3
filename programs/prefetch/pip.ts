// Prefetches Python packages. Later steps get a folder of wheels and source distributions, which pip uses in place of
// an index.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { hashFile } from '../../lib/io/files';
import { plainName } from '../../lib/python/names';
import { packageUrl } from '../../lib/spdx/purl';
import {
  checkCount,
  type Language,
  LockFault,
  type ProjectFiles,
  requiredText,
  type SelectSettings,
  type ToolInput,
} from './language';

export interface PipLock {
  /** The allowed hashes, as `ALGORITHM:HEX`. */
  readonly hashes: readonly string[];
  /** For uv and Poetry, a requirements file with the packages that the project runs with. */
  readonly runtime?: string;
}

const DISTRIBUTION_FILE = /\.(whl|zip|tgz|tar\.\w+)$/;
const RENEW = 'pip-compile --generate-hashes';

/** The lines of a requirements file, without comments, and with continued lines joined. */
function logicalLines(text: string): { text: string; line: number }[] {
  const lines: { text: string; line: number }[] = [];
  let isContinued = false;
  for (const [index, written] of text.split('\n').entries()) {
    const part = written.replace(/(^|\s)#.*/, '').replace(/\\$/, '');
    const last = lines.at(-1);
    if (isContinued && last) last.text += part;
    else lines.push({ text: part, line: index + 1 });
    isContinued = written.endsWith('\\') && !written.trimStart().startsWith('#');
  }
  return lines.map((one) => ({ ...one, text: one.text.trim() })).filter((one) => one.text);
}

/** Splits a line of options as pip does, by the rules of a shell's quotes, and pairs each option with its value. */
function optionsIn(text: string): [option: string, value: string][] {
  const unquoted = (word: string): string =>
    word.replace(
      /"((?:\\.|[^"\\])*)"|'([^']*)'|\\(.)/gs,
      (_, double?: string, single?: string, escaped?: string) =>
        double?.replace(/\\(["\\])/g, '$1') ?? single ?? escaped ?? '',
    );
  const words = (text.match(/(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\s"'\\])+/gs) ?? []).map(unquoted);
  return words.flatMap((word, index): [string, string][] => {
    const [, option, joined] = /^(--[a-z-]+|-[a-z])=?(.+)?$/s.exec(word) ?? [];
    return option ? [[option, joined ?? words[index + 1] ?? '']] : [];
  });
}

/** Whether an option lets pip take a source distribution although it was told to take only wheels. */
const allowsSources = ([option, value]: readonly [string, string]): boolean =>
  option === '--no-binary' ? value !== ':none:' : option === '--only-binary' && value.includes(':none:');

function select(files: ProjectFiles, { file = 'requirements.txt' }: SelectSettings): ToolInput<PipLock> {
  if (/\p{Cc}/u.test(file)) throw new LockFault('the name of the file has a control character');
  const queue = new Map([[posix.resolve(files.directory, file), { isConstraints: false }]]);
  const [local, hashes] = [[] as string[], [] as string[]];
  let [count, asksForSources] = [0, false];
  // Included files are added to the map during the loop, which then visits them too.
  for (const [path, { isConstraints }] of queue) {
    for (const { text, line } of logicalLines(requiredText(files, path, RENEW))) {
      const refuseLine = (cause: string): never => {
        throw new LockFault(`${path}:${line}: ${cause}`);
      };
      const options = text.startsWith('-') ? optionsIn(text) : [];
      for (const [option, value] of options) {
        const named = posix.resolve(posix.dirname(path), value);
        if (/^(-[rc]|--requirement|--constraint)$/.test(option) && !queue.has(named)) {
          if (!files.read(named)) refuseLine(`there is no file ${named}`);
          queue.set(named, { isConstraints: isConstraints || /^--?c/.test(option) });
        }
        if (option === '-f' || option === '--find-links')
          local.push(...files.paths.filter((other) => other.startsWith(`${named}/`) && DISTRIBUTION_FILE.test(other)));
      }
      asksForSources ||= options.some(allowsSources);
      if (isConstraints || (options[0] && !/^(-e|--editable)$/.test(options[0][0]))) continue;
      const name = /^[a-z\d][\w.-]*(?=\s*(\[[^\]]*\]\s*)?(==|[<>~!;(]|--|$))/i.exec(text)?.[0];
      if (!name)
        refuseLine(
          'a folder, an address or a repository cannot be prefetched; make it a source of the recipe, or give NAME==VERSION',
        );
      const own = text.match(/(?<=--hash[\s="']{1,8})sha(256|384|512):[\da-f]+/gi) ?? [];
      if (own.length === 0 || !text.split(';')[0]?.includes('=='))
        refuseLine(`${name} needs an exact version and a hash; write the file with \`${RENEW}\``);
      hashes.push(...own.map((hash) => hash.toLowerCase()));
      checkCount(++count, path);
    }
  }
  const relative = posix.relative(files.directory, posix.resolve(files.directory, file));
  return {
    paths: [...queue.keys(), ...local],
    wanted: count > 0 ? [asksForSources ? 'sources' : 'wheels', relative] : undefined,
    lock: { hashes },
  };
}

function wheelsIn(folder: string): string[] {
  const wheels = join(folder, 'wheels');
  return existsSync(wheels)
    ? readdirSync(wheels)
        .sort()
        .map((name) => join(wheels, name))
    : [];
}

export const pip: Language<PipLock> = {
  select,
  arrange(parts, out) {
    mkdirSync(join(out, 'wheels'));
    writeFileSync(join(out, 'platforms'), '');
    for (const { lock, folder } of parts) {
      for (const path of wheelsIn(folder)) {
        if (
          !['sha256', 'sha384', 'sha512'].some((algorithm) =>
            lock.hashes.includes(`${algorithm}:${hashFile(path, algorithm)}`),
          )
        )
          throw new Error(`${basename(path)} has none of the hashes in the lock file`);
        writeFileSync(join(out, 'wheels', basename(path)), readFileSync(path));
      }
      const platforms = existsSync(join(folder, 'platforms'))
        ? readFileSync(join(folder, 'platforms'), 'utf8').match(/--platform=\w+/g)
        : undefined;
      if (platforms) writeFileSync(join(out, 'platforms'), platforms.join(' '));
    }
    const runtime = parts.flatMap(({ lock }) => lock.runtime ?? []);
    if (runtime.length > 0) writeFileSync(join(out, 'locked.txt'), runtime.join(''));
  },
  components: ({ folder }) =>
    wheelsIn(folder).map((path) => {
      // The name of a source distribution may have hyphens, and its version comes last.
      const [written = '', version = ''] = basename(path)
        .replace(DISTRIBUTION_FILE, '')
        .split(path.endsWith('.whl') ? '-' : /-(?=[^-]*$)/);
      const name = plainName(written);
      return {
        name,
        version,
        purl: packageUrl('pypi', name, version),
        checksums: { SHA256: hashFile(path, 'sha256') },
      };
    }),
};
