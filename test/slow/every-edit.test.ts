import assert from 'node:assert/strict';
import { test } from 'node:test';
import { suffixesFor } from '../../planner/target';
import { checkEdits } from '../support/planner-trials';

test('why and affected see every kind of edit, on both kinds of tree and for every product', async () => {
  assert.deepEqual(await checkEdits(1), ['files', 'installable', ...suffixesFor('package')].sort());
});
