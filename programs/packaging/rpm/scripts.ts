// Makes the scripts of an RPM, and the requirements that they have.
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import type { RpmRelation } from '../../../lib/rpm/relations';
import { RELATION_FLAGS, SCRIPT_FLAGS } from '../../../lib/rpm/tags';
import type { RpmPackSpec } from '../../../packaging/contract/specs';
import { interpreterOf } from '../scan/scan';
import { programsOfHooks, rpmHooks } from '../setup/rpm';
import { hasCommands, interpreterWordsOf, isShellScript, needsFile, scriptOf, withLines } from '../setup/scripts';
import { ownerCommands } from './owner-script';

const RENEW_LOADER_CACHE = 'if command -v ldconfig >/dev/null; then ldconfig; fi';
/** The interpreter that is built into rpm. */
export const LUA = '<lua>';

export interface RpmScript {
  readonly key: string;
  readonly command: readonly string[];
  readonly text: string;
  readonly requires: readonly RpmRelation[];
}

function interpretersOf(script: string, flag: number): RpmRelation[] {
  const [path = '', ...rest] = interpreterWordsOf(script);
  if (path === LUA) return [];
  const command = interpreterOf({ command: path, arguments: rest.join(' ') });
  const behindEnv = command === path ? [] : [{ name: posix.resolve('/usr/bin', command), more: flag }];
  return [{ name: path, more: RELATION_FLAGS.interpreter | flag }, ...behindEnv];
}

export function rpmScriptsOf(spec: RpmPackSpec, files: readonly PackedFile[], hasLibraries: boolean): RpmScript[] {
  const [hooks, programs] = [rpmHooks(spec, files), programsOfHooks(spec, files)];
  return Object.entries(SCRIPT_FLAGS).flatMap(([key, flag]) => {
    const own = spec.scripts[key];
    const isWrapped = own !== undefined && hasCommands(hooks[key]);
    const renewsCache = hasLibraries && ['post', 'postun'].includes(key) && (!own || isWrapped || isShellScript(own));
    const [owning, renewing] = [
      key === 'post' ? ownerCommands(spec, files) : [],
      renewsCache ? [RENEW_LOADER_CACHE] : [],
    ];
    const script = hasCommands(hooks[key])
      ? scriptOf(key, own, hooks[key], [...owning, ...renewing])
      : withLines(withLines(own, renewing, key), owning, key);
    if (!script) return [];
    const called = [
      ...(programs[key] ?? []),
      ...(isWrapped && needsFile(own) ? ['/usr/bin/mktemp', '/usr/bin/rm'] : []),
    ];
    const requires = [
      ...(isWrapped ? [script, own] : [script]).flatMap((one) => interpretersOf(one, flag)),
      ...called.map((name) => ({ name, more: flag })),
    ];
    return { key, command: interpreterWordsOf(script), text: script.slice(script.indexOf('\n') + 1), requires };
  });
}
