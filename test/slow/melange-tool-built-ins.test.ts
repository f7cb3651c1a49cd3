// melange's built-ins for Maven and for coverage, each with its real tool.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { KEY_NAME } from '../sandbox/apk-files';
import { COMPILER, debianRepository } from '../sandbox/debian-apks';
import { GoTools } from '../sandbox/go-tools';
import { CHECKOUT } from '../sandbox/host';
import { build, pkgfile } from '../support/build';
import { folder } from '../support/files';
import { keep, melangeFile } from '../support/melange';
import { serveFolder } from '../support/server';

const ALIASES = {
  ...COMPILER,
  maven: ['maven'],
  pombump: [],
  'llvm-19': ['llvm', 'clang', 'libclang-rt-dev'],
};
const tools = new GoTools('pombump', join(CHECKOUT, 'test/sandbox/pombump/go.mod'));

let repository;
before(async () => {
  await tools.build();
  repository = await serveFolder(debianRepository(ALIASES));
});

/** The log of a build, and the text that its last step has kept. */
async function outcome(steps, sources, packages, shown = 'true') {
  const apk = { repositories: [repository.url], keyring: [`${repository.url}/${KEY_NAME}`] };
  const root = folder({
    Pkgfile: pkgfile({ apk, melange: { sourceDir: 'source' } }),
    'a.yaml': melangeFile('a', [...steps, keep('out', shown)], { packages: ['build-base', ...packages] }),
    ...Object.fromEntries(Object.entries(sources).map(([path, text]) => [`source/${path}`, text])),
  });
  const { logs, files } = await build(root, 'a');
  return { logs, kept: files['usr/share/out'] };
}
const tool = (name) => ({ [name]: readFileSync(join(tools.folder, name)) });

const POM = `<project xmlns="http://maven.apache.org/POM/4.0.0"><modelVersion>4.0.0</modelVersion>
  <groupId>org.example</groupId><artifactId>a</artifactId><version>1</version>
  <properties><other.version>1.0</other.version></properties>
  <dependencies><dependency><groupId>org.example</groupId><artifactId>lib</artifactId><version>1.0</version></dependency></dependencies>
</project>`;

test('Maven takes the mirror and the shared cache, and reads a POM that pombump has raised', async () => {
  const steps = [
    'install pombump /usr/bin',
    { uses: 'maven/configure-mirror' },
    { uses: 'maven/pombump', with: { dependencies: 'org.example@lib@2.0', properties: 'other.version@3.0' } },
  ];
  const maven =
    'JAVA_HOME=$(echo /usr/lib/jvm/java-[0-9][0-9]-openjdk-*) /usr/share/maven/bin/mvn --offline -X validate';
  const shown = `${maven} | grep -E 'Using mirror|local repository|BUILD'; realpath /root/.m2/repository; cat pom.xml`;
  const { kept } = await outcome(steps, { 'pom.xml': POM, ...tool('pombump') }, ['maven'], shown);
  assert.match(
    kept,
    /local repository at \/root\/.m2\/repository\n[^]*Using mirror google .* for central[^]*BUILD SUCCESS/,
  );
  assert.match(kept, /^\/var\/cache\/melange\/m2repository$/m);
  assert.match(kept, /<other.version>3.0</);
  assert.match(kept, /<artifactId>lib<\/artifactId>\s*<version>2.0</);
});

test('llvm/covreport prints the share of the functions that ran', async () => {
  const sources = { 'main.c': 'int idle(void) { return 1; }\nint main(void) { return 0; }\n' };
  const steps = [
    'clang -fprofile-instr-generate -fcoverage-mapping main.c -o main; LLVM_PROFILE_FILE=default_1.profraw ./main',
    { uses: 'llvm/covreport', with: { object: 'main' } },
  ];
  assert.match((await outcome(steps, sources, [])).logs, /Statements coverage: 50.00%/);
});
