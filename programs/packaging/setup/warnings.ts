// Warns of services that would not start. A failed start does not fail an installation, so nothing else reports them.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { inUsr } from '../../../lib/io/merged-usr';
import { hasDynamicUser, hasPlaceholder, settingOf } from '../../../lib/setup/unit-file';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { openrcPathOf, unitPathIn, unitsOf } from './checks';

/** Every system has these accounts. A number, or a name with a specifier such as `%i`, cannot be checked. */
const NEEDS_NO_DECLARATION = /^(root|nobody|daemon|\d*)$|%/;

function faultsOfUnit(text: string, { setup }: FilesSpec, files: readonly PackedFile[]): string[] {
  const programs = Array.from(text.matchAll(/^Exec\w+ *= *[-+!@:]*\/(\S+)/gm), ([, path = '']) => inUsr(path));
  const executables = files
    .filter(({ stat }) => !stat.isDirectory() && stat.mode & 0o100n)
    .map(({ path }) => inUsr(path));
  const misplaced = [...new Set(programs)].flatMap((program) => {
    const other = executables.find(
      (path) => posix.basename(path) === posix.basename(program) && !path.startsWith('etc/'),
    );
    return other && !executables.includes(program) ? `runs /${program}, but the package has /${other}` : [];
  });
  const undeclared = (hasDynamicUser(text) ? [] : settingOf(text, 'User'))
    .filter((user) => !NEEDS_NO_DECLARATION.test(user) && !setup?.users.some(({ name }) => name === user))
    .map((user) => `runs as ${user}; declare that account under "users"`);
  return [
    ...(hasPlaceholder(text) ? ['has a placeholder such as @sbindir@ that was not filled in'] : []),
    ...misplaced,
    ...undeclared,
  ];
}

export function systemdWarnings(name: string, spec: FilesSpec, files: readonly PackedFile[]): string[] {
  const units = unitsOf(spec);
  if (units.length === 0 && spec.setup?.services.length)
    return [`${name}: no entry of "services" has a "unit", so this package sets up no service`];
  return units.flatMap(({ unit }) => {
    const wanted = unitPathIn(files, unit);
    const file = files.find(({ path, stat }) => path === wanted && stat.isFile());
    return faultsOfUnit(file ? readFileSync(file.full, 'utf8') : '', spec, files).map(
      (fault) => `${name}: ${unit} ${fault}`,
    );
  });
}

/** Warns of an OpenRC script that is named after a declared unit, but is not declared itself. */
export function openrcWarnings(name: string, spec: FilesSpec, files: readonly PackedFile[]): string[] {
  return [...new Set(unitsOf(spec).map(({ unit }) => posix.parse(unit).name))]
    .filter((stem) => files.some(({ path }) => path === openrcPathOf(stem)))
    .filter((stem) => !spec.setup?.services.some(({ openrc }) => openrc === stem))
    .map((stem) => `${name}: the APK does not enable ${openrcPathOf(stem)}; give its service "openrc: ${stem}"`);
}
