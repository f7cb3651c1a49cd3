import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { buildInTurn } from '../../../frontend/parts';

function started(parts, settings) {
  const endings = new Map();
  const build = (part) => new Promise((resolve, reject) => endings.set(part, { resolve, reject }));
  return { endings, done: buildInTurn(parts, build, settings) };
}

test('a part starts when an earlier one has ended, and the call ends with the last', async () => {
  const { endings, done } = started([...'abcd'], { width: 2 });
  let isDone = false;
  void done.then(() => (isDone = true));
  for (const [expected, ending] of Object.entries({ ab: 'b', abc: 'c', abcd: 'd' })) {
    await turn();
    assert.equal([...endings.keys()].join(''), expected);
    endings.get(ending).resolve();
  }
  await turn();
  assert.equal(isDone, false);
  endings.get('a').resolve();
  await done;
});

test('parts that take long do not hold up the others for ever', async () => {
  const { endings, done } = started([...'abcd'], { width: 2, longestTurn: 1 });
  while (endings.size < 4) await sleep(1);
  assert.deepEqual([...endings.keys()], [...'abcd']);
  for (const { resolve } of endings.values()) resolve();
  await done;
});

test('no part starts after a failure, and a second failure is not left unhandled', async () => {
  const { endings, done } = started([...'abcd'], { width: 2 });
  await turn();
  endings.get('b').reject(new Error('b has failed'));
  await assert.rejects(done, /b has failed/);
  endings.get('a').reject(new Error('a has failed'));
  await turn();
  assert.deepEqual([...endings.keys()], [...'ab']);
});
