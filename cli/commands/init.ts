import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { normalizeReference } from '../../recipes/format/image-reference';
import { paint } from '../colour';
import { type ArchiveFlags, recipeFromArchive } from '../init/from-archive';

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

interface InitFlags extends Omit<ArchiveFlags, 'from'> {
  readonly image: string;
  readonly from?: string;
}

function writeNew(root: string, contents: Readonly<Record<string, string>>): void {
  const files = Object.entries(contents).map(([path, content]) => ({ path: join(root, path), content }));
  const existing = files.map(({ path }) => path).filter(existsSync);
  if (existing.length > 0) refuse('BadOption', `nothing was written, because these exist: ${existing.join(', ')}`);
  for (const { path, content } of files) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flag: 'wx' });
    console.log(path);
  }
}

export async function init(directory: string | undefined, flags: InitFlags): Promise<void> {
  const { from, image, base, name } = flags;
  const root = directory ?? flags.root;
  for (const [flag, reference] of Object.entries({ image, base }))
    if (reference !== undefined && !normalizeReference(reference))
      refuse('BadOption', `--${flag} ${quoted(reference)} is not an image reference`);
  if (from === undefined && (name ?? base) !== undefined) refuse('BadOption', '--name and --base go with --from');
  let target = 'tools';
  if (from === undefined) {
    writeNew(root, {
      Pkgfile: `# syntax=${image}\nformat: v1alpha2\n\nvars:\n  DISTRIBUTION: my distribution\n`,
      'hello/pkg.yaml': HELLO,
      'hello/vars.yaml': 'VERSION: 0.1.0\n',
      'hello/greeting.txt.tmpl': 'Hello from {{ .DISTRIBUTION }} {{ .VERSION }} on {{ .ARCH }}\n',
      'tools/pkg.yaml': TOOLS,
    });
  } else {
    const { path, text, notes } = await recipeFromArchive({ ...flags, root, from });
    writeNew(root, { [path]: text });
    for (const note of notes) console.error(paint('yellow', `warning: ${note}`));
    target = dirname(path);
  }
  const file = from === undefined ? 'Pkgfile' : flags.file;
  console.error(`In that tree, build with: docker buildx build -f ${file} --target ${target} --output _out .`);
}
