import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Diagnostics } from '../lib/diagnostics/diagnostics';
import { checkWhole } from '../lib/io/archive';
import { type FileSource, withoutCredentials } from '../recipes/format/source';
import { HEAD_BYTES, wrongAnswer } from '../recipes/expand/wrong-answer';
import { atFirstThatWorks } from '../lib/net/fallback';
import { type Response, withHttp } from '../lib/net/http';
import { paint } from './colour';
import { withTemporaryFolder } from './temporary-folder';

/** The checksums and the first bytes of a download. */
export interface Answer {
  readonly sha256: string;
  readonly sha512: string;
  readonly head: Buffer;
  readonly contentType?: string;
}

async function digest({ content, contentType }: Response): Promise<Answer> {
  const [sha256, sha512] = [createHash('sha256'), createHash('sha512')];
  let head = Buffer.alloc(0);
  for await (const chunk of content) {
    sha256.update(chunk);
    sha512.update(chunk);
    if (head.length < HEAD_BYTES) head = Buffer.concat([head, chunk.subarray(0, HEAD_BYTES - head.length)]);
  }
  return { sha256: sha256.digest('hex'), sha512: sha512.digest('hex'), head, contentType };
}

/** Saves a download in a temporary file, which lasts until `work` ends. */
export function withSavedDownload<Result>(
  { content, contentType }: Response,
  work: (file: string, answer: Answer) => Promise<Result>,
): Promise<Result> {
  return withTemporaryFolder(async (folder) => {
    const file = join(folder, 'download');
    await pipeline(content, createWriteStream(file));
    return work(file, await digest({ content: createReadStream(file), contentType }));
  });
}

/**
 * Hashes a download, and rejects a truncated archive unless the recipe already has its checksum. HTTP cannot always
 * detect truncation: a server may send no length, or its own copy of the file may be incomplete.
 */
const digestIfWhole = (response: Response, { url, sha256 }: FileSource): Promise<Answer> =>
  withSavedDownload(response, async (file, answer) => {
    const obstacle = answer.sha256 === sha256?.value ? undefined : await checkWhole(file);
    if (obstacle)
      console.error(
        paint('yellow', `warning: cannot tell whether ${withoutCredentials(url.value)} is whole: ${obstacle}`),
      );
    return answer;
  });

/** Downloads each distinct address once. Progress goes to stderr. */
export async function downloadAll(
  sources: readonly FileSource[],
  read: (response: Response, source: FileSource) => Promise<Answer> = digest,
): Promise<Map<FileSource, Answer | Error>> {
  const keyOf = ({ url, userAgent, isKeptAsSent }: FileSource): string =>
    [url.value, userAgent?.value, isKeptAsSent].join('\n');
  const distinct = new Map(sources.map((source) => [keyOf(source), source]));
  const results = new Map<string, Answer | Error>();
  await withHttp((client) =>
    Promise.all(
      Array.from(distinct, async ([key, source]) => {
        const { url, userAgent, isKeptAsSent } = source;
        const headers = { 'user-agent': userAgent?.value, 'accept-encoding': isKeptAsSent ? 'identity' : undefined };
        const result = await atFirstThatWorks(
          source.addresses.map(({ value }) => value),
          (address) => client.get(address, headers, (response) => read(response, source)),
        ).catch((error: Error) => {
          const last = source.addresses.at(-1)?.value ?? url.value;
          return last === url.value ? error : new Error(`${error.message}, at the mirror ${withoutCredentials(last)}`);
        });
        results.set(key, result);
        const outcome = result instanceof Error ? paint('red', 'failed') : 'downloaded';
        console.error(`[${results.size}/${distinct.size}] ${outcome} ${withoutCredentials(url.value)}`);
      }),
    ),
  );
  return new Map(sources.map((source) => [source, results.get(keyOf(source)) as Answer | Error]));
}

/**
 * Downloads sources and returns their checksums, keyed by address. It throws if a download fails, is truncated, or is a
 * web page in place of the file.
 */
export async function freshChecksums(sources: readonly FileSource[]): Promise<Map<string, Answer>> {
  const diagnostics = new Diagnostics();
  const fresh = new Map<string, Answer>();
  for (const [source, answer] of await downloadAll(sources, digestIfWhole)) {
    const fault =
      answer instanceof Error
        ? answer.message
        : answer.sha256 !== source.sha256?.value && wrongAnswer(source, answer.head, answer.contentType);
    if (fault)
      diagnostics.error(
        'DownloadFailed',
        `cannot download ${withoutCredentials(source.url.value)}: ${fault}; nothing was written`,
        source.url.at,
      );
    else fresh.set(source.url.value, answer as Answer);
  }
  diagnostics.throwErrors();
  return fresh;
}
