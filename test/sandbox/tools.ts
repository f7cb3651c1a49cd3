import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { shellQuote } from '../../recipes/expand/shell';
import { unpackDebian } from './debian';
import { GoTools } from './go-tools';
import { cached, findOnPath, STATE } from './host';

export const BIN = join(STATE, 'bin');
export const DOCKER_CONFIG = join(STATE, 'docker');

function writeScript(path: string, lines: readonly string[]): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, ['#!/bin/sh', ...lines, ''].join('\n'), { mode: 0o755 });
  renameSync(`${path}.${process.pid}`, path);
}

/** Shell lines that run a program: the one on PATH, or else one that the provider finds. */
function launcher(name: string, provide: (name: string) => string[]): string[] {
  const found = findOnPath(name);
  return found ? [`exec ${shellQuote(found)} "$@"`] : provide(name);
}

const BUILDKIT_TOOLS = new GoTools('buildkit', join(__dirname, 'go/go.mod'));

/** Undefined if they are on PATH, or built already. */
export function missingGoTools(): GoTools | undefined {
  return BUILDKIT_TOOLS.areBuilt || ['buildkitd', 'buildctl', 'docker-buildx'].every(findOnPath)
    ? undefined
    : BUILDKIT_TOOLS;
}

function fromGo(name: string): string[] {
  return [`exec ${shellQuote(join(BUILDKIT_TOOLS.folder, name.replace('docker-', '')))} "$@"`];
}

export function debianRoot(name: string, dependencies: 'missing' | 'none' = 'missing'): string {
  return cached(`debian-${name}`, name, (root) => unpackDebian({ packages: [name], dependencies }, root));
}

function fromDebian(packageName: string): (name: string) => string[] {
  return (name) => {
    const root = debianRoot(packageName);
    const programs = ['usr/bin', 'usr/sbin', 'bin', 'sbin'].map((folder) => join(root, folder));
    const libraries = ['lib', 'usr/lib']
      .map((folder) => join(root, folder))
      .filter(existsSync)
      .flatMap((folder) =>
        readdirSync(folder)
          .filter((child) => child.includes('-linux-'))
          .map((child) => join(folder, child)),
      );
    return [
      `export PATH=${shellQuote(programs.join(':'))}:"$PATH"`,
      ...(libraries.length > 0 ? [`export LD_LIBRARY_PATH=${shellQuote(libraries.join(':'))}`] : []),
      `exec ${shellQuote(programs.map((folder) => join(folder, name)).find(existsSync) ?? name)} "$@"`,
    ];
  };
}

/** A program from a Debian package, for what only some tests need. */
export function debianProgram(packageName: string, name: string, preferPath = true): string {
  const path = join(STATE, 'more-bin', packageName, name);
  writeScript(path, preferPath ? launcher(name, fromDebian(packageName)) : fromDebian(packageName)(name));
  return path;
}

/** Fills BIN. Its `docker` keeps away from the user's own configuration, and builds on the sandbox. */
export function installTools(): void {
  for (const name of ['buildkitd', 'buildctl']) writeScript(join(BIN, name), launcher(name, fromGo));
  for (const name of ['runc', 'docker-registry']) writeScript(join(BIN, name), launcher(name, fromDebian(name)));
  writeScript(join(DOCKER_CONFIG, 'cli-plugins/docker-buildx'), launcher('docker-buildx', fromGo));
  writeScript(join(BIN, 'docker'), [
    `[ -n "$DOCKER_CONFIG" ] || export DOCKER_CONFIG=${shellQuote(DOCKER_CONFIG)} BUILDX_BUILDER="\${BUILDX_BUILDER:-sandbox}"`,
    ...launcher('docker', fromDebian('docker.io')),
  ]);
}
