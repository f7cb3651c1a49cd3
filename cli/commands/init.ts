import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quoted, refuse } from '../../diagnostics/diagnostics';
import { normalizeReference } from '../../recipes/format/image-reference';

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

export function init(directory: string | undefined, flags: { readonly root: string; readonly image: string }): void {
  const root = directory ?? flags.root;
  if (!normalizeReference(flags.image)) refuse('BadOption', `--image ${quoted(flags.image)} is not an image reference`);
  const files = Object.entries({
    Pkgfile: `# syntax=${flags.image}\nformat: v1alpha2\n\nvars:\n  DISTRIBUTION: my distribution\n`,
    'hello/pkg.yaml': HELLO,
    'hello/vars.yaml': 'VERSION: 0.1.0\n',
    'hello/greeting.txt.tmpl': 'Hello from {{ .DISTRIBUTION }} {{ .VERSION }} on {{ .ARCH }}\n',
    'tools/pkg.yaml': TOOLS,
  }).map(([path, content]) => ({ path: join(root, path), content }));
  const existing = files.map(({ path }) => path).filter(existsSync);
  if (existing.length > 0) refuse('BadOption', `nothing was written, because these exist: ${existing.join(', ')}`);
  for (const { path, content } of files) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flag: 'wx' });
    console.log(path);
  }
  console.error('In that folder, build with: docker buildx build -f Pkgfile --target tools --output _out .');
}
