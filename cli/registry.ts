// Asks a container registry what a tag points to, with the credentials that `docker login` has stored.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { buffer, json } from 'node:stream/consumers';
import { type HttpClient, Refusal } from './http';

const MANIFEST_TYPES = [
  'application/vnd.oci.image.index.v1+json',
  'application/vnd.oci.image.manifest.v1+json',
  'application/vnd.docker.distribution.manifest.list.v2+json',
  'application/vnd.docker.distribution.manifest.v2+json',
].join(',');
/** Docker's default registry answers under one name, and its credentials are kept under another. */
const DEFAULT = { name: 'docker.io', host: 'registry-1.docker.io', login: 'https://index.docker.io/v1/' };

interface DockerConfig {
  readonly auths?: Partial<Record<string, { readonly auth?: string }>>;
  readonly credHelpers?: Partial<Record<string, string>>;
  readonly credsStore?: string;
}

function basicAuthorization(registry: string): string | undefined {
  const path = join(process.env.DOCKER_CONFIG ?? join(homedir(), '.docker'), 'config.json');
  const config = (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {}) as DockerConfig;
  const key = registry === DEFAULT.name ? DEFAULT.login : registry;
  const helper = config.credHelpers?.[key] ?? config.credsStore;
  const answer = helper
    ? spawnSync(`docker-credential-${helper}`, ['get'], { input: key, encoding: 'utf8' })
    : undefined;
  const stored = answer?.status === 0 ? (JSON.parse(answer.stdout) as { Username: string; Secret: string }) : undefined;
  const encoded = stored
    ? Buffer.from(`${stored.Username}:${stored.Secret}`).toString('base64')
    : config.auths?.[key]?.auth;
  return encoded && `Basic ${encoded}`;
}

/** Meets the challenge of a 401: with the stored password, or with a token from the server that it names. */
async function authorization(client: HttpClient, registry: string, challenge: string): Promise<string | undefined> {
  const basic = basicAuthorization(registry);
  if (!/^bearer /i.test(challenge)) return basic;
  const parameters = new Map(
    Array.from(challenge.matchAll(/(\w+)="([^"]*)"/g), ([, name = '', value = '']) => [name, value]),
  );
  const url = new URL(parameters.get('realm') ?? '');
  for (const [name, value] of parameters) if (name === 'service' || name === 'scope') url.searchParams.set(name, value);
  const answer = (await client.get(url.href, { authorization: basic }, ({ content }) => json(content))) as {
    token?: string;
    access_token?: string;
  };
  return `Bearer ${answer.token ?? answer.access_token}`;
}

/** `reference` is complete, and has a tag. */
export async function registryDigest(client: HttpClient, reference: string): Promise<string> {
  const [, registry = '', name, tag] = /^([^/]+)\/(.+):([^:]+)$/.exec(reference) ?? [];
  const scheme = /^(localhost|127\.[\d.]+|\[::1\])(:|$)/.test(registry) ? 'http' : 'https';
  const url = `${scheme}://${registry === DEFAULT.name ? DEFAULT.host : registry}/v2/${name}/manifests/${tag}`;
  const get = (credentials?: string): Promise<Buffer> =>
    client.get(url, { accept: MANIFEST_TYPES, authorization: credentials }, ({ content }) => buffer(content));
  const manifest = await get().catch(async (error: unknown) => {
    if (!(error instanceof Refusal && error.status === 401)) throw error;
    return get(await authorization(client, registry, String(error.headers['www-authenticate'])));
  });
  return `sha256:${createHash('sha256').update(manifest).digest('hex')}`;
}
