// Asks git servers for their tags and branches, and web servers for their pages and files.
import { execFile, spawnSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { refuse } from '../../lib/diagnostics/diagnostics';
import { isHttpAddress, withoutCredentials } from '../../lib/net/address';
import { atFirstThatWorks } from '../../lib/net/fallback';
import { HttpClient, Refusal } from '../../lib/net/http';
import { addressesOfIndex, NO_MIRRORS } from '../../lib/net/mirrors';
import { type FileSource, isGitAddress } from '../../recipes/format/source';
import { type Answer, freshChecksums } from '../download';
import type { Workspace } from '../workspace';

const MOST_AT_ONCE = 16;
const MOST_FOR_A_SERVER = 4;
const LONGEST_WAIT_MS = 120_000;
const RETRY_PAUSE_MS = 1000;
const LARGEST_ANSWER = 256 * 1024 * 1024;

/** The commit of each tag or branch, by its short name. */
export type Refs = ReadonlyMap<string, string>;
export type RefKind = 'tags' | 'heads';

const serverOf = (url: string): string => (URL.canParse(url) ? new URL(url).host : url.replace(/^.*?@|:.*$/g, ''));

/**
 * Parses a listing of refs, with a hash and a name on each line. An annotated tag is followed by a line for its commit,
 * named `TAG^{}`, which overrides the tag's own hash.
 */
function parseRefs(listing: string, kind: RefKind): Refs {
  const lines = listing.matchAll(new RegExp(String.raw`^([\da-f]{40}|[\da-f]{64})\srefs/${kind}/([^\s^\0]+)`, 'gm'));
  return new Map(Array.from(lines, ([, hash = '', name = '']) => [name, hash]));
}

/**
 * Returns an environment in which git never prompts the user. GIT_SSH_COMMAND overrides all other ways to choose the
 * SSH command. So it is set to `core.sshCommand` if the tree's repository has that setting, and is otherwise left unset
 * if the user has set GIT_SSH.
 */
function quietGitEnvironment(tree: string): NodeJS.ProcessEnv {
  const { status, stdout } = spawnSync('git', ['config', '--get', 'core.sshCommand'], { cwd: tree, encoding: 'utf8' });
  const configured = status === 0 ? stdout.trim() : '';
  const command = configured || (process.env.GIT_SSH ? undefined : 'ssh -o BatchMode=yes');
  return { GIT_SSH_COMMAND: command, ...process.env, GIT_TERMINAL_PROMPT: '0', LC_ALL: 'C' };
}

/**
 * Runs `git ls-remote`, which uses the user's own credentials and `insteadOf` rules. It returns undefined if git is
 * missing or does not support the address's protocol.
 */
function askGit(url: string, kind: RefKind, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const options = { env, timeout: LONGEST_WAIT_MS, maxBuffer: LARGEST_ANSWER, cwd: tmpdir() };
  return new Promise((resolve, reject) => {
    execFile('git', ['ls-remote', `--${kind}`, '--', url], options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      if (error.code === 'ENOENT' || /'remote-https?' is not a git command|find remote helper/.test(stderr))
        return resolve(undefined);
      const [cause = error.message] = stderr.match(/(?<=^fatal: ).*/m) ?? [];
      reject(
        new Error(
          error.killed ? `no answer within ${LONGEST_WAIT_MS / 1000} seconds` : cause.replace(/\/\/[^/\s]*@/g, '//'),
        ),
      );
    });
  });
}

/**
 * A client for upstream servers. It requests each repository, page and file only once, and limits the concurrent
 * requests to each server.
 */
export class Servers {
  mirrors = NO_MIRRORS;
  private readonly http = new HttpClient();
  private readonly limit = pLimit(MOST_AT_ONCE);
  private readonly limits = new Map<string, ReturnType<typeof pLimit>>();
  private readonly listings = new Map<string, Promise<Refs>>();
  private readonly pages = new Map<string, Promise<string>>();
  private readonly downloads = new Map<string, Answer>();
  private gitEnvironment?: NodeJS.ProcessEnv;

  /** `tree` is the root folder of the tree. */
  constructor(private readonly tree: string) {}

  /** Takes the mirrors of a tree that has been opened. */
  follow({ catalogs }: Workspace): this {
    this.mirrors = catalogs.distribution.mirrors;
    return this;
  }

  refs(url: string, kind: RefKind = 'tags'): Promise<Refs> {
    const list = async (address: string): Promise<Refs> => {
      if (!isGitAddress(address)) throw new Error('it is not a git address');
      const env = (this.gitEnvironment ??= quietGitEnvironment(this.tree));
      const listing = await askGit(address, kind, env).catch(
        async () => (await sleep(RETRY_PAUSE_MS), askGit(address, kind, env)),
      );
      return parseRefs(listing ?? (await this.askOverHttp(address)), kind);
    };
    return this.once(this.listings, `${kind} ${url}`, url, list);
  }

  page(url: string): Promise<string> {
    return this.once(this.pages, url, url, (address) => this.text(address));
  }

  /** Downloads sources and returns their checksums, keyed by address. */
  async checksums(sources: readonly FileSource[]): Promise<Map<string, Answer>> {
    const fresh = await freshChecksums(sources.filter(({ url }) => !this.downloads.has(url.value)));
    for (const [url, answer] of fresh) this.downloads.set(url, answer);
    return new Map(sources.map(({ url }) => [url.value, this.downloads.get(url.value) as Answer]));
  }

  close(): Promise<void> {
    return this.http.close();
  }

  /**
   * Lists a repository's refs by sending the first request of git's HTTP protocol directly. The git in our image has no
   * HTTP support.
   */
  private async askOverHttp(url: string): Promise<string> {
    if (!isHttpAddress(url)) throw new Error('this address needs git, which is not on PATH');
    const answer = await this.text(`${url.replace(/\/$/, '')}/info/refs?service=git-upload-pack`);
    if (!/^([\da-f]{4}# service=|[\da-f]{40,64}\t)/.test(answer)) throw new Error('it does not answer as a git server');
    // Each line starts with its length in four digits, and the first also with an empty packet.
    return answer.includes('# service=') ? answer.replace(/^(0000)?[\da-f]{4}/gm, '') : answer;
  }

  private text(url: string): Promise<string> {
    return this.http.get(url, {}, async ({ content }) => {
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of content) {
        if ((size += chunk.length) > LARGEST_ANSWER) throw new Refusal(`its answer is over ${LARGEST_ANSWER} bytes`);
        chunks.push(chunk);
      }
      return Buffer.concat(chunks).toString();
    });
  }

  private once<Value>(
    known: Map<string, Promise<Value>>,
    key: string,
    url: string,
    ask: (address: string) => Promise<Value>,
  ): Promise<Value> {
    const ofServer = this.limits.get(serverOf(url)) ?? pLimit(MOST_FOR_A_SERVER);
    this.limits.set(serverOf(url), ofServer);
    const answer =
      known.get(key) ??
      ofServer(() => this.limit(() => atFirstThatWorks(addressesOfIndex(url, this.mirrors), ask))).catch(
        ({ message }: Error) => refuse('DownloadFailed', `cannot ask ${withoutCredentials(url)}: ${message}`),
      );
    known.set(key, answer);
    return answer;
  }
}

export async function withServers<Result>(tree: string, work: (servers: Servers) => Promise<Result>): Promise<Result> {
  const servers = new Servers(tree);
  try {
    return await work(servers);
  } finally {
    await servers.close();
  }
}
