import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { pkgsmith, plainTree } from '../../support/cli';
import { folder } from '../../support/files';
import { serve } from '../../support/server';

/** A registry whose token server takes the password `secret` or the refresh token `identity`. */
async function serveRegistry() {
  const server = await serve({
    'token?service=test': ({ headers }, response) =>
      headers.authorization === `Basic ${btoa('me:secret')}`
        ? response.end('{"token":"t"}')
        : response.writeHead(401).end(),
    token: async (request, response) => {
      const { grant_type, refresh_token, service } = Object.fromEntries(new URLSearchParams(await text(request)));
      const isRight =
        [request.method, grant_type, refresh_token, service].join() === 'POST,refresh_token,identity,test';
      response.writeHead(isRight ? 200 : 401).end('{"access_token":"t"}');
    },
    'v2/base/manifests/1': ({ headers }, response) =>
      headers.authorization === 'Bearer t'
        ? response.end('{}')
        : response.writeHead(401, { 'www-authenticate': `Bearer realm="${server.url}/token",service="test"` }).end(),
  });
  return `127.0.0.1:${server.port}`;
}

const LOGINS = {
  'a key that is an address': (host) => ({ [`https://${host}/v1/`]: { auth: btoa('me:secret') } }),
  'a name and a password': (host) => ({ [host]: { username: 'me', password: 'secret' } }),
  'an identity token': (host) => ({ [host]: { auth: btoa('me:'), identitytoken: 'identity' } }),
  "the registry's own token": (host) => ({ [host]: { registrytoken: 't' } }),
};

for (const [form, auths] of Object.entries(LOGINS)) {
  test(`lock logs in with ${form}, and reaches loopback without the proxy`, async () => {
    const [host, proxy] = [await serveRegistry(), await serve({})];
    const root = plainTree({
      Pkgfile: { format: 'v1alpha2' },
      'a/pkg.yaml': { name: 'a', variant: 'scratch', dependencies: [{ image: `${host}/base:1` }], finalize: [{}] },
    });
    const DOCKER_CONFIG = folder({ 'config.json': JSON.stringify({ auths: auths(host) }) });
    const env = { ...process.env, DOCKER_CONFIG, HTTP_PROXY: proxy.url, NO_PROXY: '', no_proxy: '' };
    assert.match((await pkgsmith(root, ['lock'], { env })).stdout, /^wrote/);
    assert.deepEqual(proxy.requests, []);
  });
}
