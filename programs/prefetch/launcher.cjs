#!/usr/bin/env node
// The command `pnpm` or `yarn` in the steps after a prefetch. It runs the package manager beside a registry on loopback,
// which serves the prefetched tarballs. The package manager checks each of them against the lock file.
const { spawn } = require('child_process');
const fs = require('fs');
const http = require('http');
const path = require('path');

const HOME = path.dirname(__dirname);
const PORT = 47913;
const REGISTRY = `http://127.0.0.1:${PORT}`;

const projects = JSON.parse(fs.readFileSync(`${HOME}/projects.json`, 'utf8'));
const around = projects.filter((one) => `${process.cwd()}/`.startsWith(path.join(path.dirname(one.path), '/')));
const project = around.sort((a, b) => b.path.length - a.path.length)[0] ?? projects[0];

const env = { ...process.env, ...project.variables, no_proxy: '127.0.0.1', NO_PROXY: '127.0.0.1' };
for (const scope of ['', ...project.scopes.map((name) => `${name}:`)]) env[`npm_config_${scope}registry`] = REGISTRY;
// node-gyp would download Node's headers, although the root has them.
const prefix = path.resolve(process.execPath, '../..');
if (fs.existsSync(`${prefix}/include/node`)) env.npm_config_nodedir ??= prefix;

// pnpm 10 also builds the projects of pnpm 11, whose settings may have a section `update`. pnpm 10 would then ignore the
// lock file, so this option overrides the section.
const options = path.basename(__filename) === 'pnpm' ? ['--config.update=false'] : [];

function run(finish) {
  const program = path.resolve(HOME, project.program);
  spawn(process.execPath, [program, ...options, ...process.argv.slice(2)], { stdio: 'inherit', env }).on(
    'exit',
    (code) => {
      finish();
      process.exit(code ?? 1);
    },
  );
}

/** Points the addresses in the lock file at our registry, and returns a function that restores the file. */
function redirectLockFile() {
  const written = fs.existsSync(project.path) ? fs.readFileSync(project.path, 'utf8') : '';
  const redirected = written
    // pnpm 11 puts a YAML document about its own installation first, which pnpm 10 cannot read.
    .replace(/^---\r?\n[^]*?\n---\r?\n/, '')
    .replace(/(?<=(?:resolved|tarball:) ["']?)https?:[^\s"'#,}]+/g, (address) =>
      project.addresses[address] ? `${REGISTRY}/${project.addresses[address]}.tgz` : address,
    );
  if (redirected === written) return () => {};
  fs.writeFileSync(project.path, redirected);
  return () => fs.writeFileSync(project.path, written);
}

function answer({ url }, response) {
  const name = project.tarballs[url.replace(/%2f/gi, '/')] ?? /^\/(\w+)\.tgz$/.exec(url)?.[1];
  fs.readFile(`${HOME}/tarballs/${name}`, (error, content) => {
    if (error) response.writeHead(404, 'Not in the prefetched lock file').end();
    else response.writeHead(200, { 'content-length': content.length }).end(content);
  });
}

http
  .createServer(answer)
  // The port is taken if a script of the project calls the package manager again. The outer launcher then serves both.
  .on('error', () => run(() => {}))
  .listen(PORT, '127.0.0.1', () => run(redirectLockFile()));
