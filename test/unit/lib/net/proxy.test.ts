import assert from 'node:assert/strict';
import { test } from 'node:test';
import { proxyFor } from '../../../../lib/net/proxy';

const [PROXY, BOTH] = ['http://proxy:3128', { HTTP_PROXY: 'proxy:3128', HTTPS_PROXY: 'proxy:3128' }];

// Each answer is that of Go's http.ProxyFromEnvironment.
const CASES = [
  ['http://a.example', BOTH, PROXY],
  ['https://a.example', { HTTP_PROXY: PROXY }, undefined],
  ['http://a.example', { http_proxy: 'http://other', HTTP_PROXY: PROXY }, PROXY],
  ['http://localhost:5000', BOTH, undefined],
  ['https://127.8.0.1', BOTH, undefined],
  ['http://[::1]:5000', BOTH, undefined],
  ['http://a.example', { ...BOTH, NO_PROXY: '*' }, undefined],
  ['http://b.a.example', { ...BOTH, no_proxy: 'x, A.example' }, undefined],
  ['http://ba.example', { ...BOTH, NO_PROXY: 'a.example' }, PROXY],
  ['http://a.example', { ...BOTH, NO_PROXY: '.a.example' }, PROXY],
  ['http://b.a.example', { ...BOTH, NO_PROXY: '*.a.example' }, undefined],
  ['https://a.example', { ...BOTH, NO_PROXY: 'a.example:443' }, undefined],
  ['http://a.example', { ...BOTH, NO_PROXY: 'a.example:443' }, PROXY],
  ['http://192.0.2.7', { ...BOTH, NO_PROXY: '192.0.2.0/24' }, undefined],
  ['http://192.0.3.7', { ...BOTH, NO_PROXY: '192.0.2.0/24,192.0.2.7' }, PROXY],
  ['http://[2001:db8::1]', { ...BOTH, NO_PROXY: '2001:db8::1' }, undefined],
];

test('a proxy is chosen as in Go', () => {
  for (const [url, variables, expected] of CASES)
    assert.equal(proxyFor(new URL(url), variables), expected, JSON.stringify([url, variables]));
});
