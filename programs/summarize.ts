import { createHash, randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { LIMITS } from '../lib/diagnostics/limits';
import { readJson, readPart } from '../lib/io/files';
import { type FileSummary, SUMMARY_FILES, type SummarizedFile, type SummarySpec } from '../recipes/load/melange-files';
import { summarize } from '../recipes/melange/summary';

/**
 * Hashes this program's code. Another build of pkgsmith may read a file differently, so each build has its own cache of
 * summaries.
 */
function hashOfProgram(): string {
  const hash = createHash('sha1');
  for (const name of readdirSync(__dirname).sort())
    if (name.endsWith('.js')) hash.update(readFileSync(`${__dirname}/${name}`));
  return hash.digest('hex');
}

/**
 * Summarizes each melange file of a tree. Only files that no earlier run has seen are parsed, so that an edit to one
 * file of a large tree costs little.
 */
export function summarizeFiles(specPath: string, out: string): void {
  const { root, paths, memory } = readJson<SummarySpec>(specPath);
  const memoryFile = `${memory}/${hashOfProgram()}.json`;
  const earlier = new Map(existsSync(memoryFile) ? readJson<[string, FileSummary | null][]>(memoryFile) : []);
  const seen = new Map<string, FileSummary | null>();
  const texts: Buffer[] = [];
  const files = paths.map((path): SummarizedFile => {
    const bytes = readPart(
      `${root}/${path}`,
      0,
      Math.min(statSync(`${root}/${path}`).size, LIMITS['file size'].most + 1),
    );
    const key = createHash('sha256').update(`${path}\0`).update(bytes).digest('base64');
    const summary = earlier.has(key) ? (earlier.get(key) ?? null) : (summarize(path, bytes) ?? null);
    seen.set(key, summary);
    if (summary) texts.push(bytes);
    return { path, size: summary ? bytes.length : 0, summary: summary ?? undefined };
  });
  writeFileSync(`${out}/${SUMMARY_FILES.list}`, JSON.stringify(files));
  writeFileSync(`${out}/${SUMMARY_FILES.texts}`, Buffer.concat(texts));

  // Builds of other trees share this cache and may run at the same time. So their summaries are kept too, and the file
  // is replaced atomically.
  const draft = `${memory}/${randomUUID()}`;
  const others = [...earlier].filter(([key]) => !seen.has(key));
  writeFileSync(draft, JSON.stringify([...seen, ...others].slice(0, LIMITS['number of packages'].most)));
  renameSync(draft, memoryFile);
}
