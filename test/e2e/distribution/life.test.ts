// Short histories of a published repository. The slow suite has long ones.
import { test } from 'node:test';
import { findOnPath } from '../../sandbox/host';
import { drawSteps, live, STEP_NAMES } from '../../support/life/model';

const skip = !findOnPath('apk') && "apk-tools' apk is not on PATH, and neither Debian nor conda-forge packages it";

test('apt follows every kind of step', () => live('deb', 2, drawSteps(2, STEP_NAMES.length)));

test('dnf follows a new architecture, a new soname, a withdrawal and a new key', () =>
  live('rpm', 3, ['new soname', 'withdraw', 'change the key', 'add an architecture']));

test('apk follows a drawn history', { skip }, () => live('apk', 4, drawSteps(4, 6)));
