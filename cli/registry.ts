// Asks a container registry for the digest of a tag, with the credentials that `docker login` has stored.
import { createHash } from 'node:crypto';
import { buffer, json } from 'node:stream/consumers';
import { type HttpClient, Refusal } from '../lib/net/http';
import { isLoopback } from '../lib/net/proxy';
import { loginFor } from './docker-login';

const MANIFEST_TYPES = [
  'application/vnd.oci.image.index.v1+json',
  'application/vnd.oci.image.manifest.v1+json',
  'application/vnd.docker.distribution.manifest.list.v2+json',
  'application/vnd.docker.distribution.manifest.v2+json',
].join(',');
/** Docker's default registry answers under one name, and its credentials are kept under another. */
const DEFAULT = { name: 'docker.io', host: 'registry-1.docker.io', login: 'https://index.docker.io/v1/' };

/**
 * Returns the Authorization header that answers a 401 challenge: the stored credentials, or a token from the token
 * server that the challenge names.
 */
async function authorization(client: HttpClient, registry: string, challenge: string): Promise<string | undefined> {
  const { auth, identitytoken, registrytoken } = loginFor(registry === DEFAULT.name ? DEFAULT.login : registry);
  if (registrytoken) return `Bearer ${registrytoken}`;
  const basic = auth ? `Basic ${auth}` : undefined;
  if (!/^bearer /i.test(challenge)) return basic;
  const parameters = new Map(
    Array.from(challenge.matchAll(/(\w+)="([^"]*)"/g), ([, name = '', value = '']) => [name, value]),
  );
  const url = new URL(parameters.get('realm') ?? '');
  // An identity token is an OAuth 2 refresh token, which is posted as a form.
  const form = identitytoken
    ? new URLSearchParams({ grant_type: 'refresh_token', refresh_token: identitytoken, client_id: 'pkgsmith' })
    : undefined;
  for (const [name, value] of parameters)
    if (name === 'service' || name === 'scope') (form ?? url.searchParams).set(name, value);
  const headers = { authorization: form ? undefined : basic };
  const answer = (await client.get(url.href, headers, ({ content }) => json(content), form)) as {
    token?: string;
    access_token?: string;
  };
  return `Bearer ${answer.token ?? answer.access_token}`;
}

/** Gets the digest of an image. The reference must have its registry and a tag. */
export async function registryDigest(client: HttpClient, reference: string): Promise<string> {
  const [, registry = '', name, tag] = /^([^/]+)\/(.+):([^:]+)$/.exec(reference) ?? [];
  const scheme = isLoopback(registry.replace(/:\d+$/, '')) ? 'http' : 'https';
  const url = `${scheme}://${registry === DEFAULT.name ? DEFAULT.host : registry}/v2/${name}/manifests/${tag}`;
  const get = (credentials?: string): Promise<Buffer> =>
    client.get(url, { accept: MANIFEST_TYPES, authorization: credentials }, ({ content }) => buffer(content));
  const manifest = await get().catch(async (error: unknown) => {
    if (!(error instanceof Refusal && error.status === 401)) throw error;
    return get(await authorization(client, registry, String(error.headers['www-authenticate'])));
  });
  return `sha256:${createHash('sha256').update(manifest).digest('hex')}`;
}
