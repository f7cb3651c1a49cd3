// Each shell's script hands the words so far to `pkgsmith __complete`, so it never falls behind the command.
import type { Command, Option } from 'commander';
import { suffixesFor, WHOLE_TREE } from '../../planner/target';
import { openWorkspace, PKGFILE } from '../workspace';

const SCRIPTS = {
  bash: `_pkgsmith() {
  local word words=()
  # Bash splits --flag=value into three words.
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do [ "$word" = = ] || words+=("$word"); done
  word=\${COMP_WORDS[COMP_CWORD]}
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("$(printf %q "$word")"); done < <("$1" __complete -- "\${words[@]}" "\${word#=}")
}
complete -o default -F _pkgsmith pkgsmith`,
  zsh: `#compdef pkgsmith
_pkgsmith() {
  local -a found
  found=(\${(f)"$("$words[1]" __complete -- "\${(@)words[2,CURRENT]}")"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] = _pkgsmith ]]; then _pkgsmith; else compdef _pkgsmith pkgsmith; fi`,
  fish: `function __pkgsmith_complete
  set -l words (commandline -opc)
  set -l current (commandline -ct)
  set -l found (pkgsmith __complete -- $words[2..-1] "$current")
  if set -q found[1]; printf '%s\\n' $found; else; __fish_complete_path "$current"; end
end
complete -c pkgsmith -f -a '(__pkgsmith_complete)'`,
};

export function completion(shell: keyof typeof SCRIPTS): void {
  console.log(SCRIPTS[shell]);
}

/** The command and the options that the words before the cursor have given. */
interface Typed {
  command: Command;
  options: readonly Option[];
  readonly values: Map<string, string>;
  /** The option whose value comes next. */
  open?: Option;
}

function readWords(program: Command, words: readonly string[]): Typed {
  const typed: Typed = { command: program, options: program.options, values: new Map() };
  for (const word of words.flatMap((whole) => /^(--[^=]+)=(.*)$/s.exec(whole)?.slice(1) ?? whole)) {
    const command = typed.command.commands.find((child) => child.name() === word);
    if (typed.open) {
      typed.values.set(typed.open.name(), word);
      typed.open = undefined;
    } else if (command) {
      Object.assign(typed, { command, options: [...command.options, ...program.options] });
    } else {
      typed.open = typed.options.find(({ long, short, required }) => required && [long, short].includes(word));
    }
  }
  return typed;
}

/** The targets to offer. A tree that does not load has no targets. */
async function targetsOf({ values }: Typed, start: string): Promise<string[]> {
  try {
    const { catalogs, platforms } = await openWorkspace({
      root: values.get('root') ?? '.',
      file: values.get('file') ?? PKGFILE,
    });
    const names = [...catalogs.for(platforms).names(), WHOLE_TREE];
    const named = names.filter((name) => start.startsWith(`${name}/`));
    return [
      ...names,
      ...named.flatMap((name) =>
        suffixesFor(name === WHOLE_TREE ? 'tree' : 'package').map((suffix) => `${name}/${suffix}`),
      ),
    ];
  } catch {
    return [];
  }
}

async function candidates(program: Command, before: readonly string[], current: string): Promise<readonly string[]> {
  const [, flag, value = ''] = /^(--[^=]+)=(.*)$/s.exec(current) ?? [];
  if (flag) return (await candidates(program, [...before, flag], value)).map((found) => `${flag}=${found}`);
  const typed = readWords(program, before);
  const { command, options, open } = typed;
  if (open) return open.name() === 'target' ? targetsOf(typed, current) : (open.argChoices ?? []);
  if (current.startsWith('-')) return [...options.flatMap(({ long }) => long ?? []), '--help'];
  const commands = command.createHelp().visibleCommands(command);
  return [...commands.map((child) => child.name()), ...(command.registeredArguments[0]?.argChoices ?? [])];
}

/** Prints the completions of the last word. If nothing is printed, the shell offers files. */
export async function complete(program: Command, words: readonly string[]): Promise<void> {
  const current = words.at(-1) ?? '';
  const found = await candidates(program, words.slice(0, -1), current);
  for (const word of [...new Set(found)].sort()) if (word.startsWith(current)) console.log(word);
}
