import { createHash } from 'node:crypto';
import { Diagnostics } from '../lib/diagnostics/diagnostics';
import { type FileSource, withoutCredentials } from '../recipes/format/source';
import { HEAD_BYTES, wrongAnswer } from '../recipes/expand/wrong-answer';
import { type Response, withHttp } from '../lib/net/http';
import { paint } from './colour';

/** The checksums and the first bytes of a download. */
export interface Answer {
  readonly sha256: string;
  readonly sha512: string;
  readonly head: Buffer;
  readonly contentType?: string;
}

export async function digest({ content, contentType }: Response): Promise<Answer> {
  const [sha256, sha512] = [createHash('sha256'), createHash('sha512')];
  let head = Buffer.alloc(0);
  for await (const chunk of content) {
    sha256.update(chunk);
    sha512.update(chunk);
    if (head.length < HEAD_BYTES) head = Buffer.concat([head, chunk.subarray(0, HEAD_BYTES - head.length)]);
  }
  return { sha256: sha256.digest('hex'), sha512: sha512.digest('hex'), head, contentType };
}

/** Downloads each distinct address once. Progress goes to stderr. */
export async function downloadAll(sources: readonly FileSource[]): Promise<Map<FileSource, Answer | Error>> {
  const keyOf = ({ url, userAgent, isKeptAsSent }: FileSource): string =>
    [url.value, userAgent?.value, isKeptAsSent].join('\n');
  const distinct = new Map(sources.map((source) => [keyOf(source), source]));
  const results = new Map<string, Answer | Error>();
  await withHttp((client) =>
    Promise.all(
      Array.from(distinct, async ([key, { url, userAgent, isKeptAsSent }]) => {
        const result = await client
          .get(
            url.value,
            { 'user-agent': userAgent?.value, 'accept-encoding': isKeptAsSent ? 'identity' : undefined },
            digest,
          )
          .catch((error: Error) => error);
        results.set(key, result);
        const outcome = result instanceof Error ? paint('red', 'failed') : 'downloaded';
        console.error(`[${results.size}/${distinct.size}] ${outcome} ${withoutCredentials(url.value)}`);
      }),
    ),
  );
  return new Map(sources.map((source) => [source, results.get(keyOf(source)) as Answer | Error]));
}

/** Downloads sources for their new checksums, by address. It throws if any fails, or is a web page in place of a file. */
export async function freshChecksums(sources: readonly FileSource[]): Promise<Map<string, Answer>> {
  const diagnostics = new Diagnostics();
  const fresh = new Map<string, Answer>();
  for (const [source, answer] of await downloadAll(sources)) {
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
