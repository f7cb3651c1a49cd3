import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../lib/diagnostics/diagnostics';
import { VERSION } from '../lib/own-version';
import { FORMAT_NAMES } from '../recipes/format/format-names';
import { PKGFILE } from './workspace';
import { paint, paintDiagnostic } from './colour';

function parseBoolean(value: string): boolean {
  if (/^(1|t|true|0|f|false)$/i.test(value)) return /^[1t]/i.test(value);
  throw new InvalidArgumentError('It must be true or false.');
}

function parseCount(value: string): number {
  if (/^[1-9]\d{0,5}$/.test(value)) return Number(value);
  throw new InvalidArgumentError('It must be a whole number, at least 1.');
}

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/**
 * Defines a command whose module is loaded only when it runs. The command's function receives the positional arguments,
 * and then one object with its own flags and the global flags.
 */
function define(
  parent: Command,
  usage: string,
  summary: string,
  examples: readonly string[],
  load: () => Promise<(...args: never[]) => unknown>,
): Command {
  const command = parent.command(usage).description(summary);
  command.addHelpText('after', `\nExamples:\n${examples.map((example) => `  ${example}`).join('\n')}`);
  return command.action(async () => {
    await (
      await load()
    )(...([...(command.processedArgs as unknown[]), command.optsWithGlobals()] as never[]));
  });
}

function withTreeFlags(command: Command, target: 'needs a target' | 'takes a target' | 'has no target'): Command {
  // Go's flag parser also takes -t=NAME.
  const targetOption = new Option('-t, --target <name>', 'the package').argParser((value) => value.replace(/^=/, ''));
  if (target !== 'has no target') command.addOption(targetOption.makeOptionMandatory(target === 'needs a target'));
  return command
    .option('--distribution <name>', 'only this distribution of the Pkgfile')
    .option('--build-arg <NAME=VALUE>', 'a build argument; may be repeated', collect)
    .option('--build-platform <platform>', 'the platform that instructions run on')
    .option('--target-platform <platform>', "the platform to build for (default: this machine's)");
}

function createProgram(): Command {
  const program = new Command('pkgsmith')
    .description(
      'Checks and inspects a tree of pkgsmith recipes. To build: docker buildx build -f Pkgfile --target NAME .',
    )
    .version(`pkgsmith version v${VERSION}`)
    .option('--root <folder>', 'the root of the tree', '.')
    .option('-f, --file <name>', 'the Pkgfile, relative to the root', PKGFILE)
    .option('--debug', 'list the folders that are read')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(paint('red', text)) })
    .addHelpText(
      'after',
      '\nExamples:\n  pkgsmith init my-distribution\n  pkgsmith --root my-distribution validate\n  pkgsmith help graph',
    );

  withTreeFlags(
    define(
      program,
      'validate',
      'report every fault in the tree, and check its sources',
      ['pkgsmith validate', 'pkgsmith validate --checksums=false --strict'],
      async () => (await import('./commands/validate')).validate,
    ),
    'takes a target',
  )
    .addOption(
      new Option('--checksums [bool]', 'download the sources and check them')
        .default(true)
        .preset('true')
        .argParser(parseBoolean),
    )
    .addOption(new Option('--format <format>', 'how to print the faults').choices(['text', 'json']).default('text'))
    .option('--strict', 'fail on warnings too')
    .option('--since <revision>', 'also report published packages that have changed since then without a new release');
  withTreeFlags(
    define(
      program,
      'graph',
      'draw the dependencies',
      ['pkgsmith graph | dot -Tpng > graph.png', 'pkgsmith graph --target tools --format svg > graph.svg'],
      async () => (await import('./commands/graph')).graph,
    ),
    'takes a target',
  ).addOption(new Option('--format <format>', 'what to write').choices(['dot', 'mermaid', 'svg']).default('dot'));
  withTreeFlags(
    define(
      program,
      'llb',
      "write the target's build graph",
      ['pkgsmith llb --target tools | buildctl build --local context=.'],
      async () => (await import('./commands/llb')).llb,
    ),
    'needs a target',
  ).option('--json', 'write it as JSON, to read');
  withTreeFlags(
    define(
      program,
      'eval <template>',
      "render a template with the target's variables",
      ["pkgsmith eval --target zlib '{{ .VERSION }}'"],
      async () => (await import('./commands/eval')).evaluate,
    ),
    'needs a target',
  );
  withTreeFlags(
    define(
      program,
      'dump',
      'write the packages as JSON, or through a template',
      ['pkgsmith dump', 'pkgsmith dump --template catalog.template'],
      async () => (await import('./commands/dump')).dump,
    ),
    'takes a target',
  ).option('--template <file>', 'a Go template over the list of packages');
  withTreeFlags(
    define(
      program,
      'sbom',
      "write the target's SPDX document",
      ['pkgsmith sbom --target zlib'],
      async () => (await import('./commands/sbom')).sbom,
    ),
    'needs a target',
  );
  withTreeFlags(
    define(
      program,
      'update [file] [variable]',
      'renew the checksums of the sources whose address has changed',
      ['git diff -U0 | pkgsmith update', 'pkgsmith update Pkgfile zlib_version', 'pkgsmith update zlib/pkg.yaml'],
      async () => (await import('./commands/update')).update,
    ),
    'has no target',
  );
  withTreeFlags(
    define(
      program,
      'outdated [names...]',
      'list the packages whose upstream has a newer version',
      ['pkgsmith outdated', 'pkgsmith outdated zlib xz --json'],
      async () => (await import('./commands/outdated')).outdated,
    ),
    'has no target',
  ).option('--json', 'write a JSON array, with the packages that are up to date too');
  withTreeFlags(
    define(
      program,
      'bump <name> [more...]',
      "set a package's version, by default the newest, and renew its checksums and commits; or raise releases",
      [
        'pkgsmith bump zlib',
        'pkgsmith bump zlib 1.3.2',
        'pkgsmith bump --release zlib xz',
        'pkgsmith bump --dependents zlib',
      ],
      async () => (await import('./commands/bump')).bump,
    ),
    'has no target',
  )
    .usage('[options] <name> [version], or --release <name...>, or --dependents <name>')
    .option('--release', 'only raise the release of each named package')
    .option('--dependents', 'raise the release of each recipe whose published packages need a library of this one')
    .option('--variable <name>', 'the variable that holds the version, if that is not clear');
  define(
    program,
    'keygen',
    'make a signing key for each format, and name its public half in the Pkgfile',
    ['pkgsmith keygen', 'pkgsmith keygen --name acme --output ~/keys'],
    async () => (await import('./commands/keygen')).keygen,
  )
    .option('--name <name>', "the name of the key's files (default: that of the tree's folder)")
    .option('--output <folder>', 'where the private key goes (default: the folder above the tree)')
    .option('--next', 'make a successor for each key that the Pkgfile names, and leave the Pkgfile as it is')
    .option('--public-key <file>', 'use this RSA public key in PEM form, whose private half is kept elsewhere')
    .option('--command <command>', 'the command that signs with that private half, as for "sign"');
  define(
    program,
    'sign <folder>',
    'sign the repositories in a folder, through gpg or through a command',
    ['pkgsmith sign _out/repository', "pkgsmith sign _out/repository --command 'my-kms sign-digest'"],
    async () => (await import('./commands/sign')).sign,
  )
    .option(
      '--command <command>',
      'a shell command that reads a SHA-256 digest and writes its signature; once for each key',
      collect,
    )
    .option('--key <file>', "a public key, in place of the Pkgfile's; may be repeated", collect)
    .option('--distribution <name>', 'take the keys of this distribution of the Pkgfile')
    .option('--passphrase-file <file>', "the passphrase of an OpenPGP key, for gpg's agent")
    .option('--resign', 'also sign the packages that have a signature, which changes their files');
  withTreeFlags(
    define(
      program,
      'affected',
      "list the targets whose build differs from a git revision's",
      ['pkgsmith affected --since origin/main --json'],
      async () => (await import('./commands/affected')).affected,
    ),
    'takes a target',
  )
    .requiredOption('--since <revision>', 'the revision to compare with')
    .option('--json', 'write a JSON array');
  withTreeFlags(
    define(
      program,
      'why',
      'say what makes the target build again since a git revision',
      ['pkgsmith why --since origin/main --target tools'],
      async () => (await import('./commands/why')).why,
    ),
    'needs a target',
  )
    .requiredOption('--since <revision>', 'the revision to compare with')
    .option('--json', 'write a JSON array');
  withTreeFlags(
    define(
      program,
      'bake',
      'write a file for docker buildx bake, with the packages in waves',
      ['pkgsmith bake --cache registry.example/cache > bake.json && docker buildx bake -f bake.json wave-1'],
      async () => (await import('./commands/bake')).bake,
    ),
    'takes a target',
  )
    .option('--since <revision>', 'only the packages that are affected since then')
    .option('--cache <reference>', 'the image repository through which machines share their work')
    .option('--shards <number>', 'split each wave into at most this many groups, one for each machine', parseCount)
    .option('--output <folder>', 'add the target "all", which writes the repository there')
    .addOption(
      new Option('--format <format>', 'the format of that repository (default: the published one, or apk)').choices(
        FORMAT_NAMES,
      ),
    );
  withTreeFlags(
    define(
      program,
      'lock',
      'write Pkgfile.lock, with the newest images and APKs that the tree uses',
      ['pkgsmith lock --target-platform linux/amd64,linux/arm64', 'pkgsmith lock --check'],
      async () => (await import('./commands/lock')).lock,
    ),
    'has no target',
  ).option('--check', 'write nothing, and fail if the file is out of date');

  define(
    program,
    'compile <file>',
    'write a melange file as JSON, with all substitutions made',
    ['pkgsmith compile hello.yaml --arch x86_64 --pipeline-dir pipelines'],
    async () => (await import('./commands/compile')).compile,
  )
    .option('--arch <architecture>', "the architecture to build for (default: this machine's)")
    .option('--pipeline-dir <folder>', 'where the pipelines are (default: pipelines beside the file)')
    .option('--env-file <file>', 'variables for the build; may be repeated', collect)
    .option('--build-option <name>', 'an option to turn on; may be repeated', collect)
    .option('--git-commit <hash>', "the commit to name (default: that of the file's repository)");
  define(
    program,
    'init [folder]',
    'write a starter tree, or add a package to a tree',
    ['pkgsmith init my-distribution', 'pkgsmith init --from https://ftp.gnu.org/gnu/make/make-4.4.1.tar.gz'],
    async () => (await import('./commands/init')).init,
  )
    .option('--image <reference>', 'the pkgsmith image for the syntax line', 'pkgsmith:dev')
    .option(
      '--deb <repository>',
      'build on Debian or Ubuntu, from a repository as in sources.list; may be repeated',
      collect,
    )
    .option('--keyring <file>', 'with --deb: the keys of the repositories')
    .option('--from <url or folder>', 'write the recipe for this source archive, or for this folder of the tree')
    .option('--name <name>', "with --from: the package's name (default: the project's)")
    .option('--base <image>', "with --from: the image to build in (default: Alpine, or the tree's repositories)");
  define(
    program,
    'schema',
    'write the JSON Schema of a kind of file, for editors',
    ['pkgsmith schema > pkg.schema.json', 'pkgsmith schema Pkgfile'],
    async () => (await import('./commands/schema')).schema,
  ).addArgument(
    new Argument('[file]')
      .choices(['pkg.yaml', 'Pkgfile', 'Pkgfile.lock', 'vars.yaml', 'pipeline'])
      .default('pkg.yaml'),
  );
  define(
    program,
    'pipelines',
    'list the pipelines that "uses" can name, with their inputs',
    ['pkgsmith pipelines', 'pkgsmith pipelines --melange'],
    async () => (await import('./commands/pipelines')).pipelines,
  ).option('--melange', 'list those for melange files');
  define(
    program,
    'completion',
    "write the script for a shell's completion",
    ['source <(pkgsmith completion bash)', 'pkgsmith completion fish | source'],
    async () => (await import('./commands/completion')).completion,
  ).addArgument(new Argument('<shell>').choices(['bash', 'zsh', 'fish']));
  program
    .command('__complete [words...]', { hidden: true })
    .action(async (words: string[]) => (await import('./commands/completion')).complete(program, words));
  program
    .command('version')
    .description('print the version')
    .action(() => console.log(program.version()));
  return program;
}

export async function runCommand(args: readonly string[]): Promise<void> {
  const fail = (error: unknown): void => {
    // EPIPE means that a reader such as `head` has stopped reading, which is no error.
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') process.exit();
    const { message = String(error), stack = message } = error instanceof Error ? error : {};
    if (error instanceof InputError)
      for (const diagnostic of error.diagnostics) console.error(paintDiagnostic(diagnostic));
    else console.error(paint('red', `pkgsmith: ${process.env.PKGSMITH_DEBUG === '1' ? stack : message}`));
    process.exitCode = 1;
  };
  process.stdout.on('error', fail);
  await createProgram().parseAsync(args, { from: 'user' }).catch(fail);
}
