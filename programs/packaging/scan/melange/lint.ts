// The rules that fail a build in melange. Apart from usrmerge, they are narrower than our rules of the same names.
import { posix } from 'node:path';
import { modeOf } from '../../../../lib/io/files';
import type { MelangeScan } from '../../../../recipes/format/package-rules';
import type { Finding } from '../../../../packaging/contract/specs';
import { INFO_INDEX } from '../../split/presets';
import { COMPLAINTS } from '../lint';
import type { Scanned } from '../scan';

type Rule = keyof typeof COMPLAINTS;

const IN_BUILD = /^\/(home\/build|var\/cache\/melange)(\/|$)/;

/**
 * Finds a symlink target or a RUNPATH that points into the build's folders. melange ships such a file silently, so
 * these findings are only warnings.
 */
function buildPathsIn({ path, target, elf }: Scanned): Finding[] {
  const warning = (rule: Finding['rule'], what: string): Finding[] => [
    { rule, severity: 'warning', path, message: `${what}, which exists only in the build` },
  ];
  if (target !== undefined && IN_BUILD.test(posix.resolve('/', posix.dirname(path), target)))
    return warning('dangling', `it points to ${target}`);
  const folder = elf?.runpath.find((one) => IN_BUILD.test(one));
  return folder ? warning('runpath', `its RUNPATH has ${folder}`) : [];
}

export function melangeLint(files: readonly Scanned[], { onlyWarn }: MelangeScan): Finding[] {
  // systemd recreates folders under /run at each boot, if the package lists them in tmpfiles.d.
  const mayHaveRunFolders = files.some(({ path }) => path.startsWith('usr/lib/tmpfiles.d/'));
  const isFileAt =
    (place: RegExp) =>
    ({ path, stat }: Scanned) =>
      !stat.isDirectory() && place.test(path);
  const hasMode = (bits: number) => (file: Scanned) => file.stat.isFile() && (modeOf(file) & bits) !== 0;
  const rules: Record<Rule, (file: Scanned) => boolean> = {
    dev: isFileAt(/^dev\//),
    varempty: isFileAt(/^var\/empty\//),
    tempdir: (file) =>
      isFileAt(/^((var\/)?tmp|run)\//)(file) || (mayHaveRunFolders ? /^var\/run\// : /^(var\/)?run\//).test(file.path),
    setuidgid: hasMode(0o7000),
    worldwrite: hasMode(0o002),
    infodir: ({ path }) => path === INFO_INDEX,
    usrmerge: ({ path }) => /^(s?bin|usr\/sbin|lib|lib64)(\/|$)/.test(path),
    'libtool/la-files': isFileAt(/\.la$/),
  };
  // melange accepts a package that has the index of info pages, although it lists that rule as fatal.
  const warnings = [...onlyWarn, 'infodir'];
  const broken = (Object.keys(rules) as Rule[]).flatMap((rule) =>
    files.filter(rules[rule]).map(({ path }): Finding => ({
      rule,
      severity: warnings.includes(rule) ? 'warning' : 'error',
      path,
      message: COMPLAINTS[rule],
    })),
  );
  return [...broken, ...files.flatMap(buildPathsIn)];
}
