// Reformats shell scripts as melange does, with the formatter of mvdan.cc/sh. The sh-syntax package is that formatter
// compiled to WebAssembly.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { getProcessor, ParseError } from 'sh-syntax';
import { refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';

const STYLE = {
  keepComments: false,
  useTabs: true,
  binaryNextLine: false,
  switchCaseIndent: false,
  spaceRedirects: false,
};

/** Node has a global `WebAssembly`, but only the browser's type definitions declare it. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  instantiate(module: object, imports: object): Promise<never>;
};

// sh-syntax imports Go's runtime only for its side effect, so the bundler would drop it without this `require`.
require('sh-syntax/vendors/wasm_exec');

let compiled: object | undefined;
// The bundler puts `shell.wasm` beside the command's chunk.
const formatter = getProcessor((imports: object) =>
  WebAssembly.instantiate((compiled ??= new WebAssembly.Module(readFileSync(join(__dirname, 'shell.wasm')))), imports),
);

const known = new Map<string, string>();

/** Formats a script, removing its comments and the blank lines between its commands. A leading `#!` line is kept. */
export async function printScript(script: LocatedString): Promise<string> {
  // Results are cached, because subpackages often use the same pipelines and each call starts the formatter anew.
  if (!known.has(script.value)) known.set(script.value, await format(script));
  return known.get(script.value) as string;
}

async function format({ value, at }: LocatedString): Promise<string> {
  const printed = await formatter(value, { ...STYLE, print: true }).catch((error: unknown) => {
    if (!(error instanceof ParseError)) throw error;
    const before = value.split('\n').slice(0, error.Pos?.Line).join('\n');
    return refuse('BadScript', `the shell cannot read this: ${error.message}`, at.atLineOf(before));
  });
  const statements = printed.includes('\n\n') ? (await formatter(printed, STYLE)).Stmts : [];
  const blankLines = new Set(statements.map(({ Pos }) => Pos.Line - 1));
  const lines = printed.split('\n').filter((line, index) => line !== '' || !blankLines.has(index + 1));
  return (/^#!.*\n/.exec(value)?.[0] ?? '') + (printed.trim() ? lines.join('\n') : '');
}
