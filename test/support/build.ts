import assert from 'node:assert/strict';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { startBuildkit } from '../sandbox/daemons';
import { CHECKOUT } from '../sandbox/host';
import { unmountUnder } from '../sandbox/mounts';
import { Service } from '../sandbox/processes';
import { Repository } from '../sandbox/registry';
import { contentOf, filesIn, folder, NONCE, temporary } from './files';
import { execute, succeed } from './process';

function sandboxVariable(name) {
  assert.ok(process.env[name], `${name} is not set: run end-to-end tests with \`npm test -- FILE\``);
  return process.env[name];
}

export const FRONTEND = sandboxVariable('SANDBOX_FRONTEND');
export const BASE = sandboxVariable('SANDBOX_BASE');
export const TOOLCHAIN = sandboxVariable('SANDBOX_TOOLCHAIN');
export const REGISTRY = sandboxVariable('SANDBOX_REGISTRY');
export const EXAMPLES = join(CHECKOUT, 'examples');
export const EXAMPLE_ARGS = { BUILDKIT_SYNTAX: FRONTEND, TOOLCHAIN_IMAGE: TOOLCHAIN };

export const pkgfile = (more = {}) => `# syntax=${FRONTEND}\n${contentOf({ format: 'v1alpha2', ...more })}`;
export const tree = (files) => folder({ Pkgfile: pkgfile(), ...files });

/** A package on the base image, whose result is /out. `steps` may be a list of instructions. */
export function recipe(name, steps, { dependencies = [], ...more } = {}) {
  const all = typeof steps[0] === 'string' ? [{ build: steps }] : steps;
  return {
    name,
    variant: 'scratch',
    dependencies: [{ image: BASE }, ...dependencies],
    steps: [{ env: { NONCE }, prepare: ['mkdir -p /out'] }, ...all],
    finalize: [{ from: '/out' }],
    ...more,
  };
}

const prefixed = (prefix, values) => Object.entries(values).map(([name, value]) => `${prefix}${name}=${value}`);
export const buildArgFlags = (values) => prefixed('--build-arg=', values);

function outcome({ code, stdout, stderr }, out) {
  const events = stderr
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
  const decoded = (base64) => Buffer.from(base64, 'base64').toString();
  const logs = events
    .flatMap((event) => event.logs ?? [])
    .map(({ data }) => decoded(data))
    .join('');
  return {
    code,
    stdout,
    out,
    logs,
    error: stderr.replace(/^\{.*\n/gm, ''),
    vertices: events.flatMap((event) => event.vertexes ?? []),
    statuses: events.flatMap((event) => event.statuses ?? []),
    warnings: events
      .flatMap((event) => event.warnings ?? [])
      .map((warning) => ({ ...warning, text: decoded(warning.short) })),
    /** The marks of the instructions that really ran: each prints `ran:MARK`. */
    ran: [...logs.matchAll(/^ran:(\S+)/gm)].map(([, mark]) => mark).sort(),
    get files() {
      return filesIn(out);
    },
  };
}

export async function tryBuild(
  root,
  target,
  { opts = {}, args = {}, flags = [], output, frontend = 'gateway.v0', env } = {},
) {
  const out = temporary();
  const options = {
    filename: 'Pkgfile',
    ...(frontend === 'gateway.v0' && { source: FRONTEND }),
    ...(target && { target }),
    ...opts,
  };
  const result = await execute(
    'buildctl',
    [
      ...[
        'build',
        '--progress=rawjson',
        `--frontend=${frontend}`,
        `--local=context=${root}`,
        `--local=dockerfile=${root}`,
      ],
      ...prefixed('--opt=', options),
      ...prefixed('--opt=build-arg:', args),
      ...flags,
      `--output=${output ?? `type=local,dest=${out}`}`,
    ],
    { env: { ...process.env, ...env } },
  );
  return outcome(result, out);
}

function expectSuccess(result) {
  assert.equal(result.code, 0, result.error + result.logs);
  return result;
}

export const build = async (...args) => expectSuccess(await tryBuild(...args));

/** A build that must fail, with no sign of a crash. */
export async function failure(...args) {
  const result = await tryBuild(...args);
  assert.notEqual(result.code, 0, 'the build should have failed');
  assert.doesNotMatch(result.error, /internal error|\n\s+at .*:\d+|grpc server closed/);
  return result;
}

export async function tryBuildx(root, flags, options = {}) {
  const out = temporary();
  const output = flags.some((flag) => /^--(call|output|push)/.test(flag)) ? [] : [`--output=${out}`];
  const args = ['buildx', 'build', '--progress=rawjson', '-f', 'Pkgfile', ...output, ...flags, options.context ?? '.'];
  return outcome(await execute('docker', args, { cwd: root, ...options }), out);
}

export const buildx = async (...args) => expectSuccess(await tryBuildx(...args));

let pushed = 0;
export const imageName = () => `${REGISTRY}/test/${NONCE}:${++pushed}`;

/** The images under a name, read back from the registry. */
export async function pull(name) {
  const repository = new Repository(name);
  const top = await repository.manifest();
  const read = async (manifest, platform) => {
    const config = JSON.parse(await repository.blob(manifest.config.digest));
    const blobs = await Promise.all(manifest.layers.map(({ digest }) => repository.blob(digest)));
    if (platform?.os === 'unknown') return { statements: blobs.map((blob) => JSON.parse(blob)) };
    const root = temporary();
    // A layer stays uncompressed if another test has exported it in that form first.
    for (const [index, blob] of blobs.entries()) {
      const input = manifest.layers[index].mediaType.endsWith('gzip') ? gunzipSync(blob) : blob;
      await succeed('tar', ['-xpC', root, '--numeric-owner'], { input });
    }
    return { platform, config, root, layers: manifest.layers };
  };
  if (!top.manifests) return [await read(top)];
  return Promise.all(
    top.manifests.map(async ({ digest, platform }) => read(await repository.manifest(digest), platform)),
  );
}

/** Runs `work` with the environment of a second daemon, whose store is empty. See `startBuildkit` for its emulators. */
export async function withFreshDaemon(work, morePath = [], emulated = []) {
  const home = temporary();
  try {
    return await work({ BUILDKIT_HOST: await startBuildkit(home, morePath, undefined, emulated) }, new Service(home));
  } finally {
    await new Service(home).stop();
    unmountUnder(home);
  }
}

/**
 * Matches any sign of a failure in buildctl's output, except for the HTTP/2 error that buildctl sometimes logs about
 * its own connection to the daemon.
 */
export const SIGN_OF_FAILURE = /^(?!\S+ \S+ http2: server connection error from localhost: ).*(ERROR|CANCELED)/m;
