// Joins generated commands with a recipe's own script.
import { shellQuote } from '../../../recipes/expand/shell';

/** The generated commands that run before and after the recipe's script of the same name. */
export interface Hook {
  readonly before?: readonly string[];
  readonly after?: readonly string[];
}

export type Hooks = Partial<Record<string, Hook>>;

/** Formats a command whose arguments stay text, whatever characters they have. */
export const call = (command: string, ...args: readonly (string | number | undefined)[]): string =>
  [command, ...args.map((arg = '') => (/^[\w/.:+-]+$/.test(String(arg)) ? arg : shellQuote(String(arg))))].join(' ');

/** Puts commands under a condition. Without commands, the result is empty. */
export const when = (condition: string, commands: readonly string[]): string[] =>
  commands.length > 0 ? [`if ${condition}; then`, ...commands.map((line) => `  ${line}`), 'fi'] : [];

/** Puts the definitions of shell functions before the commands that call them. Without commands, the result is empty. */
export const withFunctions = (definitions: string, commands: readonly string[]): string[] =>
  commands.length > 0 ? [...definitions.trim().split('\n'), ...commands] : [];

export const isShellScript = (script: string): boolean => /^#!.*\b(ba|da)?sh\b/.test(script);

/**
 * Inserts generated commands at the start of the user's shell script. If there is no script, it makes one from the
 * commands.
 */
export function withLines(script: string | undefined, lines: readonly string[], name: string): string | undefined {
  if (lines.length === 0) return script;
  if (script === undefined) return ['#!/bin/sh', 'set -e', ...lines, ''].join('\n');
  const [first = '', ...rest] = script.split('\n');
  if (!isShellScript(first))
    throw new Error(
      `the script ${name} must be a shell script, because the owners or capabilities of files are set there`,
    );
  // Each command needs `|| exit`, because any `set -e` in the user's script comes after these lines.
  return [first, ...lines.map((line) => `${line} || exit`), ...rest].join('\n');
}

/** Linux limits one argument of a command to 128 KiB. */
const LONGEST_ARGUMENT = 120_000;

/** Whether a script is handed to its interpreter in a temporary file, and not as an argument. */
export const needsFile = (script: string): boolean =>
  !isShellScript(script) || Buffer.byteLength(script) > LONGEST_ARGUMENT;

/** The words of a script's `#!` line. */
export const interpreterWordsOf = (script: string): string[] =>
  (/^#!(.*)/.exec(script)?.[1] ?? '/bin/sh').trim().split(/\s+/);

/**
 * Makes the commands that run a recipe's script in a process of its own, with the same arguments. So its `exit`, its
 * options and its variables do not affect the generated commands.
 */
function commandsRunning(script: string): string[] {
  const [program = '', ...options] = interpreterWordsOf(script).filter((word) => !/^--?$/.test(word));
  const interpreter = call(shellQuote(program), ...options);
  if (!needsFile(script)) return [`${interpreter} -c ${shellQuote(script)} "$0" "$@"`];
  return [
    'script=$(mktemp) status=0',
    `printf %s ${shellQuote(script)} > "$script"`,
    `${interpreter} "$script" "$@" || status=$?`,
    'rm -f "$script"',
    '[ "$status" = 0 ] || exit "$status"',
  ];
}

export const hasCommands = ({ before = [], after = [] }: Hook = {}): boolean => before.length + after.length > 0;

/**
 * Makes the script that a package manager runs. `fileCommands` set the owners or the capabilities of files, and come
 * first. If no other commands are generated, `fileCommands` are inserted at the top of the recipe's script, which then
 * needs no process of its own.
 */
export function scriptOf(
  name: string,
  own: string | undefined,
  hook: Hook | undefined,
  fileCommands: readonly string[] = [],
): string | undefined {
  if (!hasCommands(hook)) return withLines(own, fileCommands, name);
  const { before = [], after = [] } = hook ?? {};
  if (own?.startsWith('#!<lua>'))
    throw new Error(`the script ${name} cannot be in Lua, because accounts, services or alternatives are set up there`);
  const ofRecipe = own ? ['# The script of the recipe.', ...commandsRunning(own)] : [];
  return withLines(undefined, [...fileCommands, ...before, ...ofRecipe, ...after], name);
}
