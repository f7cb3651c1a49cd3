import { existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, join, posix, resolve } from 'node:path';
import { stringify } from 'yaml';
import { Diagnostics, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { isHttpAddress } from '../../lib/net/address';
import { readKeyring } from '../../lib/pgp/verify';
import { debSourceShape } from '../../recipes/format/deb';
import { normalizeReference } from '../../recipes/format/image-reference';
import { paint } from '../colour';
import { RECIPES } from '../init/from-folder';
import { type ProjectFlags, recipeFor } from '../init/recipe';
import { openWorkspace, type TreeFlags } from '../workspace';
import { isTaken, writeFiles } from '../write';

const HELLO = `name: hello
variant: scratch
# This folder is /pkg in the build, and each x.tmpl in it is also there, rendered, as x.
finalize:
  - from: /pkg/greeting.txt
    to: /usr/share/hello/

# To compile something, say "variant: alpine" above, finalize /rootfs, and add:
#
# install: [build-base]
# steps:
#   - build:
#       - cc -o hello /pkg/hello.c
#     install:
#       - install -D hello /rootfs/usr/bin/hello
#     test:
#       - ./hello
`;

const TOOLS = `name: tools
variant: scratch
dependencies:
  - stage: hello
finalize:
  - from: /usr
    to: /usr
`;

const HELLO_ON_DEBIAN = `name: hello
version: "0.1.0"
description: Prints a greeting
variant: deb
install: [gcc, libc6-dev]
steps:
  - build: [cc -o hello /pkg/hello.c]
    install: [install -D hello /rootfs/usr/bin/hello]
    test: [./hello]
finalize:
  - from: /rootfs
`;

interface InitFlags extends TreeFlags, Omit<ProjectFlags, 'from'> {
  readonly image: string;
  readonly from?: string;
  readonly deb?: readonly string[];
  readonly keyring?: string;
}

/** The Pkgfile of a tree that builds on a Debian root, and a copy of its keyring. */
async function debianSettings({
  image,
  deb = [],
  keyring,
  from,
}: InitFlags): Promise<Record<string, string | Uint8Array>> {
  if (!keyring || deb.length === 0) refuse('BadOption', '--deb and --keyring need each other');
  const diagnostics = new Diagnostics();
  for (const value of deb)
    debSourceShape.read({ kind: 'scalar', value, plain: false, at: Place.ofPath('--deb') }, diagnostics, '--deb');
  diagnostics.throwErrors();
  if (!existsSync(keyring)) refuse('BadKey', `there is no file ${quoted(keyring)}`);
  const keys = readFileSync(keyring);
  await readKeyring(keys).catch(({ message }: Error) => refuse('BadKey', `cannot use the key ${keyring}: ${message}`));
  const path = posix.join(from === undefined ? '.' : RECIPES, 'keys', basename(keyring));
  return {
    Pkgfile: `# syntax=${image}\nformat: v1alpha2\n\n${stringify({ deb: { repositories: deb, keyring: [path] } }, { lineWidth: 0 })}`,
    [path]: keys,
  };
}

function writeNew(root: string, contents: Readonly<Record<string, string | Uint8Array>>): void {
  const files = Object.entries(contents).map(([path, after]) => ({ path: join(root, path), before: undefined, after }));
  const existing = files.map(({ path }) => path).filter(isTaken);
  if (existing.length > 0) refuse('BadOption', `nothing was written, because these exist: ${existing.join(', ')}`);
  writeFiles(files);
  for (const { path } of files) console.log(path);
}

/**
 * Writes the recipe for a project, and returns the package's name. `settings` are the files of a new tree. The recipe
 * depends on the tree's repositories, so they are written first, and are removed again after a fault.
 */
async function addProject(
  flags: TreeFlags & ProjectFlags,
  settings: Readonly<Record<string, string | Uint8Array>>,
): Promise<string> {
  writeNew(flags.root, settings);
  try {
    const { name, files, notes } = await recipeFor(flags, await openWorkspace(flags));
    writeNew(flags.root, files);
    for (const note of notes) console.error(paint('yellow', `warning: ${note}`));
    return name;
  } catch (error) {
    for (const path of Object.keys(settings)) rmSync(join(flags.root, path));
    throw error;
  }
}

export async function init(directory: string | undefined, flags: InitFlags): Promise<void> {
  const { from, image, base, name } = flags;
  const root = directory ?? flags.root;
  for (const [flag, reference] of Object.entries({ image, base }))
    if (reference !== undefined && !normalizeReference(reference))
      refuse('BadOption', `--${flag} ${quoted(reference)} is not an image reference`);
  if (from === undefined && (name ?? base) !== undefined) refuse('BadOption', '--name and --base go with --from');
  const isDebian = (flags.deb ?? flags.keyring) !== undefined;
  const plainPkgfile = `# syntax=${image}\nformat: v1alpha2\n`;
  let target = 'tools';
  if (from !== undefined) {
    const hasPkgfile = existsSync(resolve(root, flags.file));
    if (isDebian && hasPkgfile)
      refuse('BadOption', `--deb starts a tree, and ${quoted(root)} has a ${flags.file} already`);
    if (!hasPkgfile && !isDebian && isHttpAddress(from))
      refuse('NoPkgfile', `${quoted(root)} has no ${flags.file}; start a tree with "pkgsmith init" first`);
    const { Pkgfile: pkgfile = plainPkgfile, ...keys } = isDebian ? await debianSettings(flags) : {};
    target = await addProject({ ...flags, root, from }, hasPkgfile ? {} : { [flags.file]: pkgfile, ...keys });
    if (isDebian) target += '/deb';
  } else if (isDebian) {
    writeNew(root, {
      ...(await debianSettings(flags)),
      'hello/pkg.yaml': HELLO_ON_DEBIAN,
      'hello/hello.c': '#include <stdio.h>\n\nint main(void) {\n  puts("Hello from Debian");\n  return 0;\n}\n',
      'tools/pkg.yaml': TOOLS,
    });
  } else {
    writeNew(root, {
      Pkgfile: `${plainPkgfile}\nvars:\n  DISTRIBUTION: my distribution\n`,
      'hello/pkg.yaml': HELLO,
      'hello/vars.yaml': 'VERSION: 0.1.0\n',
      'hello/greeting.txt.tmpl': 'Hello from {{ .DISTRIBUTION }} {{ .VERSION }} on {{ .ARCH }}\n',
      'tools/pkg.yaml': TOOLS,
    });
  }
  const file = from === undefined ? 'Pkgfile' : flags.file;
  console.error(`In that tree, build with: docker buildx build -f ${file} --target ${target} --output _out .`);
}
