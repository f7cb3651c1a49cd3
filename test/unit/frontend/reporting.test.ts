import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toStatus } from '../../../frontend/reporting';

test('a crash says how to see its stack, and shows it when asked', () => {
  const crash = new TypeError('broken');
  assert.equal(toStatus(crash).message, 'internal error in pkgsmith: broken; --build-arg PKGSMITH_DEBUG=1 shows where');
  assert.match(toStatus(crash, true).message, /TypeError: broken\n\s+at .*reporting.test.ts/);
});
