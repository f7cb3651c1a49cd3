// Writes the package layout of AcaciaLinux's `branch` tool. Each package's root/ folder is not written here, because
// the build graph copies it.
import { createHash } from 'node:crypto';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { stringify } from 'smol-toml';
import { shellQuote } from '../../recipes/expand/shell';
import { logAndSaveWarnings } from '../warnings';
import { distHome } from '../../packaging/contract/names';
import { readCleanReport } from './scan/report';
import {
  type DistSpec,
  type FileReport,
  type Link,
  type PackagingWarning,
  type PackageReport,
} from '../../packaging/contract/specs';

const ACTIONS_HEAD = `#!/bin/sh
# Points interpreters, RUNPATHs and shebangs through link/. Needs patchelf.
# If the prefix is not yet in its place, give the folder that stands for / as the argument.
set -eu
root=\${1:-}
`;

/** A UUID of version 8, made of a hash of the files. */
function buildId({ name, version, files }: PackageReport): string {
  const content = files.map(({ path, type, mode, sha256, target }) => [path, type, mode, sha256, target]);
  const hash = createHash('sha256')
    .update(JSON.stringify([name, version, content]))
    .digest('hex');
  return hash.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

function actionsFor(file: FileReport, home: string, locate: (link: Link) => string | undefined): string[] {
  const path = `"$root"${shellQuote(`${home}/root/${file.path}`)}`;
  const interpreter = file.interpreter && locate(file.interpreter);
  const folders = (file.libraries ?? []).flatMap((link) => locate(link) ?? []).map((library) => posix.dirname(library));
  const runpath = [...new Set([...folders, ...(file.runpath ?? []).filter((folder) => folder.includes('ORIGIN'))])];
  const command = file.shebang && locate(file.shebang);
  // The kernel passes the rest of the line to the interpreter as one argument, as it did with the original shebang.
  const line = `#!${command} ${file.shebang?.arguments}`.trimEnd();
  return [
    ...(interpreter ? [`patchelf --set-interpreter ${shellQuote(interpreter)} ${path}`] : []),
    ...(folders.length > 0 ? [`patchelf --set-rpath ${shellQuote(runpath.join(':'))} ${path}`] : []),
    ...(command ? [`sed -i ${shellQuote(`1s|.*|${line.replace(/[\\&|]/g, '\\$&')}|`)} ${path}`] : []),
  ];
}

export function dist({ prefix, packages }: DistSpec, out: string): void {
  const reports = new Map(packages.map(({ report }) => readCleanReport(report)).map((report) => [report.name, report]));
  const outside = new Set<string>();
  const actions = [...reports.values()].flatMap((report, index) => {
    const home = distHome(prefix, report);
    const ranges = new Map(packages[index]?.depends.map(({ name, range }) => [name, range]));
    const locate = ({ name, supply }: Link): string | undefined => {
      if (supply?.relation === 'self') return `${home}/root/${supply.path}`;
      if (!supply?.isPackage || !reports.has(supply.package)) {
        if (supply && supply.relation !== 'build')
          outside.add(
            `${report.name} needs ${name} from ${supply.package}, which is no runtime stage and so is not linked`,
          );
        return undefined;
      }
      if (!ranges.has(supply.package)) ranges.set(supply.package, undefined);
      return `${home}/link/${supply.package}/root/${supply.path}`;
    };
    const own = report.files.flatMap((file) => actionsFor(file, home, locate));

    const linked = [...ranges.keys()].sort().flatMap((name) => reports.get(name) ?? []);
    mkdirSync(`${out}/files${home}/link`, { recursive: true });
    for (const dependency of linked)
      symlinkSync(distHome(prefix, dependency), `${out}/files${home}/link/${dependency.name}`);
    const dependencies = linked.map(
      ({ name, architecture, version }) =>
        [name, { arch: architecture, req_version: ranges.get(name) ?? version, lnk_version: version }] as const,
    );
    const { name, version, architecture: arch, description = '' } = report;
    const described = {
      name,
      version,
      arch,
      description,
      build_id: buildId(report),
      dependencies: Object.fromEntries(dependencies),
    };
    writeFileSync(`${out}/files${home}/package.toml`, stringify({ version: 1, package: described }));
    return own;
  });
  const listed = Array.from(
    reports.values(),
    ({ name, version, architecture }) => [name, { version, arch: architecture }] as const,
  );
  writeFileSync(`${out}/files${prefix}/packages.toml`, stringify({ version: 1, package: Object.fromEntries(listed) }));
  writeFileSync(`${out}/files${prefix}/actions.sh`, ACTIONS_HEAD + actions.map((action) => `${action}\n`).join(''), {
    mode: 0o755,
  });
  logAndSaveWarnings(
    out,
    Array.from(outside, (message): PackagingWarning => ({ message, place: 0 })),
  );
}
