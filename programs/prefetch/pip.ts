// Prefetches Python packages. Later steps get a folder of wheels, which pip uses in place of an index.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { hashFile } from '../../lib/io/files';
import type { PrefetchSpecs } from '../../recipes/format/prefetch';
import { packageUrl, pythonName } from '../../lib/spdx/purl';
import { checkCount, type Language, LockFault, type ProjectFiles, requiredText, type ToolInput } from './language';

interface PipLock {
  /** The allowed hashes, as `ALGORITHM:HEX`. */
  readonly hashes: readonly string[];
}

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

function select(
  files: ProjectFiles,
  { file = 'requirements.txt' }: Pick<PrefetchSpecs['select'], 'file'>,
): ToolInput<PipLock> {
  if (/\p{Cc}/u.test(file)) throw new LockFault('the name of the file has a control character');
  const queue = new Map([[posix.resolve(files.directory, file), { isConstraints: false }]]);
  const [wheels, hashes] = [[] as string[], [] as string[]];
  let count = 0;
  // Included files are added to the map during the loop, which then visits them too.
  for (const [path, { isConstraints }] of queue) {
    for (const { text, line } of logicalLines(requiredText(files, path, RENEW))) {
      const [, option, value = ''] = /^(-[a-z]|--[a-z-]+)[\s=]*(.*)$/s.exec(text) ?? [];
      const named = posix.resolve(posix.dirname(path), value);
      const isInclusion = /^(-[rc]|--requirement|--constraint)$/.test(option ?? '');
      if (isInclusion && !queue.has(named))
        queue.set(named, { isConstraints: isConstraints || /^--?c/.test(option ?? '') });
      if (option === '-f' || option === '--find-links')
        wheels.push(...files.paths.filter((other) => other.startsWith(`${named}/`) && other.endsWith('.whl')));
      const refuseLine = (cause: string): never => {
        throw new LockFault(`${path}:${line}: ${cause}`);
      };
      if (option === '--no-binary')
        refuseLine(
          'only wheels are downloaded, because reading a source distribution runs its code; remove this option',
        );
      if ((option && !/^(-e|--editable)$/.test(option)) || isConstraints) continue;
      const name = /^[a-z\d][\w.-]*(?=\s*(\[[^\]]*\]\s*)?(==|[<>~!;]|--|$))/i.exec(text)?.[0];
      if (!name)
        refuseLine(
          'a folder, an address or a repository cannot be prefetched; make it a source of the recipe, or give NAME==VERSION',
        );
      const own = text.match(/(?<=--hash[\s=]{1,8})sha(256|384|512):[\da-f]+/gi) ?? [];
      if (own.length === 0 || !text.split(';')[0]?.includes('=='))
        refuseLine(`${name} needs an exact version and a hash; write the file with \`${RENEW}\``);
      hashes.push(...own.map((hash) => hash.toLowerCase()));
      checkCount(++count, path);
    }
  }
  return {
    paths: [...queue.keys(), ...wheels],
    wanted: count > 0 ? [posix.relative(files.directory, posix.resolve(files.directory, file))] : undefined,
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
          throw new Error(`${basename(path)} has none of the hashes in the requirements file`);
        writeFileSync(join(out, 'wheels', basename(path)), readFileSync(path));
      }
      const platforms = existsSync(join(folder, 'platforms'))
        ? readFileSync(join(folder, 'platforms'), 'utf8').match(/--platform=\w+/g)
        : undefined;
      if (platforms) writeFileSync(join(out, 'platforms'), platforms.join(' '));
    }
  },
  components: ({ folder }) =>
    wheelsIn(folder).map((path) => {
      const [written = '', version = ''] = basename(path).split('-');
      const name = pythonName(written);
      return {
        name,
        version,
        purl: packageUrl('pypi', name, version),
        checksums: { SHA256: hashFile(path, 'sha256') },
      };
    }),
};
