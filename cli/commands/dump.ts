import { writeSync } from 'node:fs';
import { basename } from 'node:path';
import { parseDocument } from 'yaml';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { decodeText } from '../../recipes/load/encoding';
import { renderTemplates } from '../../recipes/plan/prepare';
import { Budget } from '../../lib/template/budget';
import { toBytes, toText } from '../../lib/template/bytes';
import { fixed } from '../../lib/template/call';
import { fail } from '../../lib/template/error';
import { fromPlain, writeJson } from '../../lib/template/functions/json';
import { renderGoTemplate } from '../../lib/template/go/render';
import type { Value } from '../../lib/template/values';
import { rendering } from '../../recipes/expand/templating';
import { packageSet } from '../bldr-model';
import { readBounded } from '../disk-tree';
import { packagesShown } from '../distributions';
import { openWorkspace, type TreeFlags } from '../workspace';

const FLUSH_BYTES = 1 << 16;

const mustFromYAML = fixed(['string'], (bytes, budget) => {
  const document = parseDocument(toText(bytes), { intAsBigInt: true, merge: true });
  const error = document.errors.find(({ code }) => code !== 'MULTIPLE_DOCS');
  return error ? fail(toBytes(error.message)) : fromPlain(document.toJS(), budget);
});

export async function dump(flags: TreeFlags & { readonly template?: string }): Promise<void> {
  const shown = packagesShown(await openWorkspace(flags), flags.target);
  const diagnostics = new Diagnostics();
  const packages = await renderTemplates(shown.catalogs, [...shown.packages.values()], diagnostics);
  diagnostics.throwErrors();
  const set = packageSet(packages, flags.root, flags.target !== undefined);
  if (flags.template) printTemplate(flags.template, set);
  else printJson(set);
}

function printTemplate(path: string, data: Value): void {
  const file = decodeText(path, readBounded(path));
  const source = toBytes(file.text);
  const { output } = rendering(file, source, () => renderGoTemplate(basename(path), source, data, { mustFromYAML }));
  process.stdout.write(Buffer.from(output, 'latin1'));
}

/**
 * Prints a value as JSON in pieces. With a target, the JSON holds every path through the dependency graph, so it can be
 * very large.
 */
function printJson(value: Value): void {
  let pending = '';
  const flush = (): void => {
    for (let bytes = Buffer.from(pending, 'latin1'); bytes.length > 0;) bytes = bytes.subarray(writeWaiting(bytes));
    pending = '';
  };
  const emit = (bytes: string): void => {
    if ((pending += bytes).length > FLUSH_BYTES) flush();
  };
  writeJson(value, { indent: '  ' }, emit, Budget.unlimited());
  emit('\n');
  flush();
}

function writeWaiting(bytes: Buffer): number {
  try {
    return writeSync(process.stdout.fd, bytes);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    return 0;
  }
}
