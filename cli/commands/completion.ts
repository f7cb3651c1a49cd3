// Shell completion. Each shell's script passes the words typed so far to `pkgsmith __complete`, so an installed script
// never goes out of date when the command changes.
import type { Command, Option } from 'commander';
import { suffixesFor, WHOLE_TREE } from '../../planner/target';
import { isFor } from '../../recipes/expand/on-distribution';
import { formatNamed } from '../../recipes/format/format-names';
import { everyWorkspaceFor } from '../distributions';
import { openWorkspace, PKGFILE, type Workspace } from '../workspace';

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

const distributionsOf = ({ catalogs, only }: Workspace): string[] =>
  (only ? [only] : catalogs.distributions).flatMap(({ name, format }) => (format ? name : []));

/** Lists the targets of one distribution. Suffixes such as `/apk` are listed only once a whole name has been typed. */
function targetsIn({ catalogs, platforms }: Workspace, start: string): string[] {
  const { distribution } = catalogs;
  const catalog = catalogs.for(platforms);
  const isBuilt = (name: string): boolean => {
    const pkg = catalog.ownPackages.get(name);
    return !pkg || isFor(pkg.recipe, distribution);
  };
  const fits = (suffix: string): boolean => !formatNamed(suffix) || (distribution.format ?? suffix) === suffix;
  const names = [...catalog.names().filter(isBuilt), WHOLE_TREE];
  const named = names.filter((name) => start.startsWith(`${name}/`));
  return [
    ...names,
    ...named.flatMap((name) =>
      suffixesFor(name === WHOLE_TREE ? 'tree' : 'package')
        .filter(fits)
        .map((suffix) => `${name}/${suffix}`),
    ),
  ];
}

function targetsOf(workspace: Workspace, start: string): string[] {
  return everyWorkspaceFor(workspace, undefined).flatMap((part) => {
    const prefixed = distributionsOf(part).flatMap((name) =>
      start.startsWith(`${name}/`)
        ? targetsIn(part, start.slice(name.length + 1)).map((target) => `${name}/${target}`)
        : `${name}/`,
    );
    return [...targetsIn(part, start), ...prefixed];
  });
}

/** The values of an option. A tree that does not load has neither targets nor distributions. */
async function valuesOf(option: Option, { values }: Typed, start: string): Promise<readonly string[]> {
  const isTarget = option.name() === 'target';
  if (!isTarget && option.name() !== 'distribution') return option.argChoices ?? [];
  try {
    const workspace = await openWorkspace({
      root: values.get('root') ?? '.',
      file: values.get('file') ?? PKGFILE,
      distribution: isTarget ? values.get('distribution') : undefined,
    });
    return isTarget ? targetsOf(workspace, start) : distributionsOf(workspace);
  } catch {
    return [];
  }
}

async function candidates(program: Command, before: readonly string[], current: string): Promise<readonly string[]> {
  const [, flag, value = ''] = /^(--[^=]+)=(.*)$/s.exec(current) ?? [];
  if (flag) return (await candidates(program, [...before, flag], value)).map((found) => `${flag}=${found}`);
  const typed = readWords(program, before);
  const { command, options, open } = typed;
  if (open) return valuesOf(open, typed, current);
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
