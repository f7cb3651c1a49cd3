import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { debianMirror } from '../sandbox/debian-mirror';
import { commitAll, git } from '../support/cli';
import { filesIn, folder } from '../support/files';
import { commandsOf, typeIn } from '../support/manual';

test('the guide puts a Pkgfile into a repository, and the package has the version of its tag and needs its library', async () => {
  const cwd = folder({
    Makefile:
      'PREFIX = /usr/local\napp: main.c\n\tcc -o app main.c $(shell pkg-config --libs zlib)\ninstall:\n\tinstall -D app $(PREFIX)/bin/app\n',
    'main.c': '#include <stdio.h>\n#include <zlib.h>\nint main(void) { return puts(zlibVersion()) < 0; }\n',
    'web/page.tmpl': '{{ broken',
  });
  await commitAll(cwd);
  await git(cwd, 'tag', 'v1.2.0');
  const author = { GIT_AUTHOR_NAME: 'test', GIT_COMMITTER_NAME: 'test', EMAIL: 'test@example.org' };
  await typeIn(cwd, commandsOf('docs/projects.md', 'Put a Pkgfile into your repository'), {
    MIRROR: debianMirror(),
    ...author,
  });
  assert.match(readFileSync(join(cwd, 'packaging/app/pkg.yaml'), 'utf8'), /zlib1g-dev/);
  const [, index] = Object.entries(filesIn(join(cwd, '_out'))).find(([path]) => path.endsWith('/Packages'));
  assert.match(index, /^Version: 1\.3\.0-[^]*^Depends: .*zlib1g/m);
});
