// Publishes the image and the npm package, and writes the files of a release. docs/development.md has the flags.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { prerelease } from 'semver';
import { SCHEMAS } from '../cli/commands/schema';
import manifest from '../package.json';

const CHECKOUT = resolve(__dirname, '..');
const BUNDLE = join(CHECKOUT, 'dist');
const BASES = ['NODE_IMAGE', 'BUSYBOX_IMAGE'];
const { version } = manifest;
const isFinal = prerelease(version) === null;

const FLAGS = {
  tag: { type: 'string' },
  source: { type: 'string' },
  registry: { type: 'string' },
  'npm-registry': { type: 'string' },
  platforms: { type: 'string', default: 'linux/amd64,linux/arm64,linux/ppc64le,linux/s390x' },
  base: { type: 'string', multiple: true, default: [] as string[] },
  'sbom-generator': { type: 'string' },
  out: { type: 'string', default: '_out/release' },
} as const;

function run(command: string, args: readonly string[], cwd = CHECKOUT): string {
  return execFileSync(command, args, { cwd, stdio: ['ignore', 'pipe', 'inherit'], encoding: 'utf8' }).trim();
}

function fail(message: string): never {
  throw new Error(message);
}

/** The Dockerfile's base images, or those given as NAME=IMAGE, each with the digest that it has now. */
function pinBases(given: readonly string[]): Record<string, string> {
  const unknown = given.find((pair) => !BASES.some((name) => pair.startsWith(`${name}=`)));
  if (unknown) fail(`--base ${unknown} must set ${BASES.join(' or ')}`);
  const defaults = Array.from(
    readFileSync(join(CHECKOUT, 'Dockerfile'), 'utf8').matchAll(/^ARG (.*)/gm),
    ([, pair = '']) => pair,
  );
  const pin = (name: string): string => {
    const image = [...given, ...defaults].find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1) ?? '';
    if (image.includes('@')) return image;
    const found = run('docker', ['buildx', 'imagetools', 'inspect', '--format={{json .Manifest}}', image]);
    return `${image}@${(JSON.parse(found) as { digest: string }).digest}`;
  };
  return Object.fromEntries(BASES.map((name) => [name, pin(name)]));
}

/**
 * Packs the npm package and returns the tarball's path. The bundle is self-contained, so the package has no
 * dependencies.
 */
function pack(name: string, source: string, out: string): string {
  const draft = mkdtempSync(join(tmpdir(), 'pkgsmith-release-'));
  try {
    const { description, type, engines, bin } = manifest;
    const repository = { type: 'git', url: `git+${source}.git` };
    const { license } = manifest as { license?: string };
    writeFileSync(
      join(draft, 'package.json'),
      JSON.stringify({ name, version, description, license, repository, type, engines, bin }, null, 2),
    );
    cpSync(BUNDLE, join(draft, 'dist'), { recursive: true });
    for (const file of run('git', ['ls-files', 'README.md', 'LICEN[CS]E*']).split('\n').filter(Boolean))
      cpSync(join(CHECKOUT, file), join(draft, file));
    return join(out, run('npm', ['pack', '--silent', `--pack-destination=${out}`], draft));
  } finally {
    rmSync(draft, { recursive: true });
  }
}

function main(): void {
  const { values: flags } = parseArgs({ options: FLAGS });
  const [tag, source, registry, npmRegistry] = (['tag', 'source', 'registry', 'npm-registry'] as const).map(
    (name) => flags[name] ?? fail(`--${name} is missing`),
  ) as [string, string, string, string];
  if (tag !== `v${version}`) fail(`the tag is ${tag}, and package.json has the version ${version}`);
  const repository =
    /^https?:\/\/[^/]+\/([\w.-]+\/[\w.-]+)$/.exec(source)?.[1]?.toLowerCase() ??
    fail(`--source must be the repository's address, as https://HOST/OWNER/NAME, not ${source}`);
  const command = (...args: string[]): string => run(process.execPath, [join(BUNDLE, 'pkgsmith.js'), ...args]);
  if (!command('version').endsWith(` ${tag}`)) fail('dist/ is of another version; run "npm run build"');

  // Every step that can fail without publishing comes first.
  const out = resolve(flags.out);
  mkdirSync(out, { recursive: true });
  for (const file of Object.keys(SCHEMAS))
    writeFileSync(join(out, `${file}.schema.json`), `${command('schema', file)}\n`);
  const tarball = pack(`@${repository}`, source, out);
  const bases = pinBases(flags.base);
  const revision = run('git', ['rev-parse', 'HEAD']);

  const image = `${registry}/${repository}`;
  const record = join(out, 'release.json');
  run('docker', [
    ...['buildx', 'build', `--platform=${flags.platforms}`, '--push', `--metadata-file=${record}`],
    ...(isFinal ? [version, 'latest'] : [version]).map((name) => `--tag=${image}:${name}`),
    ...Object.entries({ ...bases, NEEDS_LICENSES: '1' }).map(([name, value]) => `--build-arg=${name}=${value}`),
    ...Object.entries({ source, revision }).map(([name, value]) => `--label=org.opencontainers.image.${name}=${value}`),
    '--provenance=mode=max',
    `--sbom=${flags['sbom-generator'] ? `generator=${flags['sbom-generator']}` : 'true'}`,
    '.',
  ]);
  const digest = (JSON.parse(readFileSync(record, 'utf8')) as Record<string, string>)['containerimage.digest'];
  const released = { version, revision, image: `${image}:${version}@${digest}`, bases };
  writeFileSync(record, `${JSON.stringify(released, null, 2)}\n`);
  run('npm', ['publish', tarball, `--registry=${npmRegistry}`, `--tag=${isFinal ? 'latest' : 'next'}`]);
  console.log(`Published ${released.image} and @${repository}@${version}. The release's files are in ${out}.`);
}

try {
  main();
} catch (error) {
  console.error(`release: ${(error as Error).message}`);
  process.exitCode = 1;
}
