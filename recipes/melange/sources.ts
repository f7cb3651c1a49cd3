// `fetch` and `git-checkout` become sources of the graph, so that BuildKit caches them and mirrors apply.
import { posix } from 'node:path';
import { type Diagnostics, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { shellQuote } from '../expand/shell';
import type { PlacedSource, SourceContext } from '../expand/sources';
import { addressesOfSource } from '../../lib/net/mirrors';
import { isGitAddress, isHttpAddress } from '../format/source';
import type { CompiledStep } from './compile-steps';

/** The replacement for a built-in's own steps: a source, the folder that it goes to, and the script that follows. */
export interface Substitute {
  readonly source: PlacedSource;
  readonly folder: string;
  readonly script?: string;
}

/**
 * Whether an input is free of shell syntax. A built-in passes its inputs to the shell, so the value of an input with
 * shell syntax is known only at build time.
 */
const isLiteral = (text: LocatedString | undefined): boolean => !/[$`"\\\n]/.test(text?.value ?? '');

function inputsOf({ values }: CompiledStep): (name: string) => LocatedString | undefined {
  return (name) => {
    const input = values.get(name);
    return input?.value ? input : undefined;
  };
}

function wholeNumber(step: CompiledStep, name: string): number {
  const text = step.values.get(name);
  return /^\d+$/.test(text?.value.trim() ?? '')
    ? Number(text?.value)
    : refuse('BadValue', `${name}: expected a whole number, found ${quoted(text?.value ?? '')}`, text);
}

/** The longest pause that wget makes between tries, in seconds. Its retry limit counts the first try too. */
const WGET_PAUSE = 10;

const lowered = (hash: LocatedString | undefined): LocatedString | undefined =>
  hash && { ...hash, value: hash.value.toLowerCase() };

function fetched(
  step: CompiledStep,
  mirrors: SourceContext['mirrors'],
  diagnostics: Diagnostics,
): Substitute | undefined {
  const input = inputsOf(step);
  const url = input('uri') as LocatedString;
  const unchecked = input('expected-none');
  const sha256 = unchecked ? undefined : lowered(input('expected-sha256'));
  const sha512 = (unchecked ?? sha256) ? undefined : lowered(input('expected-sha512'));
  if (unchecked)
    diagnostics.warn('Unpinned', 'nothing checks this download, so it is asked for in every build', unchecked.at);
  else if (!sha256 && !sha512)
    refuse('BadPipelineInput', '"fetch" needs the input "expected-sha256" or "expected-sha512"', step.uses);
  const path = posix.basename(url.value);
  if (!isHttpAddress(url.value) || !isLiteral(url) || /^\.*$/.test(path)) return undefined;
  const flags = [
    `--strip-components=${input('strip-components')?.value}`,
    '-C',
    input('directory')?.value ?? '.',
    '-f',
    path,
  ];
  const commands = [
    input('extract')?.value === 'true' && `tar -x --no-same-owner ${flags.map(shellQuote).join(' ')}`,
    input('delete')?.value === 'true' && `rm ${shellQuote(`./${path}`)}`,
  ];
  return {
    source: {
      kind: 'file',
      url,
      sha256,
      sha512,
      addresses: addressesOfSource(url, mirrors),
      extract: false,
      strip: 0,
      path,
      mode: 0o644,
      isKeptAsSent: true,
      retryPolicy: { retries: wholeNumber(step, 'retry-limit') - 1, firstPause: 1, longestPause: WGET_PAUSE },
      at: step.at,
    },
    folder: '.',
    script: commands.filter(Boolean).join('\n'),
  };
}

function checkCheckout(step: CompiledStep): void {
  const input = inputsOf(step);
  if (input('tag') && input('branch'))
    refuse('ConflictingKeys', '"git-checkout" takes a "tag" or a "branch", not both', input('branch'));
  for (const name of ['recurse-submodules', 'shallow-submodules', 'expected-commit-is-branch-tip']) {
    const flag = input(name);
    if (flag && !/^(true|false)$/.test(flag.value))
      refuse('BadValue', `${name}: expected true or false, found ${quoted(flag.value)}`, flag);
  }
  const atTip = input('expected-commit-is-branch-tip');
  if (atTip?.value === 'true' && !(input('branch') && input('expected-commit')))
    refuse('MissingKey', 'this needs a "branch" and an "expected-commit"', atTip);
  const picks = input('cherry-picks');
  const lines = picks?.value.split('\n') ?? [];
  const bad = lines.findIndex((line) => !/^\s*(#|$)|^[^\s:#]+:\s*[^\s#]/.test(line));
  if (picks && bad >= 0)
    refuse(
      'BadValue',
      `a cherry-pick is "[BRANCH/]COMMIT: REASON", not ${quoted(lines[bad] ?? '')}`,
      picks.at.atLineOf(lines.slice(0, bad + 1).join('\n')),
    );
}

function checkedOut(
  step: CompiledStep,
  mirrors: SourceContext['mirrors'],
  diagnostics: Diagnostics,
): Substitute | undefined {
  checkCheckout(step);
  const input = inputsOf(step);
  const [url, tag, branch] = [input('repository') as LocatedString, input('tag'), input('branch')];
  const commit = lowered(input('expected-commit'));
  if (!commit)
    diagnostics.warn(
      'Unpinned',
      'without an "expected-commit", nothing checks this checkout',
      step.uses?.at ?? step.at,
    );
  if (!isGitAddress(url.value) || ![url, tag, branch, input('destination')].every(isLiteral)) return undefined;
  const mayBeBehind = branch && commit && input('expected-commit-is-branch-tip')?.value !== 'true';
  const depth = input('depth')?.value.replace('unset', mayBeBehind ? '-1' : '1');
  const [clone = '', finish] = step.children.map(({ runs }) => runs?.value);
  return {
    source: {
      kind: 'git',
      url,
      commit,
      addresses: addressesOfSource(url, mirrors),
      path: '.',
      retryPolicy: {
        retries: wholeNumber(step, 'max-retries'),
        firstPause: wholeNumber(step, 'initial-backoff'),
        longestPause: wholeNumber(step, 'max-backoff'),
      },
      at: step.at,
      checkout: {
        ref: tag ? `refs/tags/${tag.value}` : branch ? `refs/heads/${branch.value}` : '',
        hasSubmodules: input('recurse-submodules')?.value === 'true',
        needsHistory: depth !== '1' || input('cherry-picks') !== undefined,
        extent: [depth ?? '', ...(input('cherry-picks')?.value.match(/(?<=^\s*)[^\s:#]+/gm) ?? [])],
        script: clone,
      },
    },
    folder: input('destination')?.value ?? '.',
    script: finish,
  };
}

/** The source that replaces a step. It is undefined if the step must run as it is written. */
export function substituteFor(
  step: CompiledStep,
  mirrors: SourceContext['mirrors'],
  diagnostics: Diagnostics,
): Substitute | undefined {
  const name = step.isBuiltIn ? step.uses?.value : undefined;
  if (name === 'fetch') return fetched(step, mirrors, diagnostics);
  return name === 'git-checkout' ? checkedOut(step, mirrors, diagnostics) : undefined;
}
