// pkgsmith makes a root of APKs without running their scripts. This step runs them afterwards, from apk's database.
import { DATABASE_FOLDER, NAMED_OWNERS_FILE } from '../lib/apk/install/database';
import type { Place } from '../lib/diagnostics/place';
import type { PackageEntry } from '../lib/resolver/entry';
import { exec } from '../llb/exec';
import type { State } from '../llb/state';
import { built, type Built, type ExplainedOp } from './follow-ups';
import type { PackageContext } from './package-context';

/**
 * Each argument is NAME=VERSION. All pre-install scripts run first, because they create the accounts that files belong
 * to. Every trigger runs, with the existing folders that it watches. The exit code is 1 plus the position of the package
 * whose script has failed. Changed files get a fixed time, so that the root is the same in every build.
 */
const RUN_SCRIPTS = `
database=/${DATABASE_FOLDER} work=/run/pkgsmith-scripts
touch -d @$(($(date +%s) - 60)) "$work/started"
for entry in $(tar -tf $database/scripts.tar 2> /dev/null); do
  script=$work/$(echo "$entry" | tr / _)
  tar -xOf $database/scripts.tar "$entry" > "$script"
  chmod 755 "$script"
done
run_all() {
  hook=$1 code=1; shift
  for package; do
    code=$((code + 1))
    for script in "$work/\${package%%=*}-\${package#*=}".Q1*".$hook"; do
      [ ! -e "$script" ] || "$script" "\${package#*=}" || exit $((code < 126 ? code : 1))
    done
  done
}
run_all pre-install "$@"
if [ -e $database/${NAMED_OWNERS_FILE} ]; then
  while read -r user group mode path; do
    if grep -qs "^$user:" /etc/passwd; then chown -h "$user" "/$path"; fi
    if grep -qs "^$group:" /etc/group; then chgrp -h "$group" "/$path"; fi
    [ -L "/$path" ] || chmod "$mode" "/$path"
  done < $database/${NAMED_OWNERS_FILE}
  rm $database/${NAMED_OWNERS_FILE}
fi
run_all post-install "$@"
while read -r checksum patterns; do
  set --
  for folder in $patterns; do [ ! -d "$folder" ] || set -- "$@" "$folder"; done
  for script in "$work"/*."$(echo "$checksum" | tr / _)".trigger; do [ $# = 0 ] || [ ! -e "$script" ] || "$script" "$@" < /dev/null || exit 1; done
done < $database/triggers
find / -xdev -newer "$work/started" -type f ! -path /etc/hosts ! -path /etc/resolv.conf -exec touch -d @0 {} +`;

export function withApkScripts(
  root: State,
  packages: readonly Pick<PackageEntry, 'name' | 'version'>[],
  { phase, at }: { readonly phase: string; readonly at: Place },
  { pkg, progress, options }: PackageContext,
): Built {
  const { target: platform } = pkg.platforms;
  const output = exec(
    root,
    {
      args: ['/bin/sh', '-ec', RUN_SCRIPTS, 'scripts', ...packages.map(({ name, version }) => `${name}=${version}`)],
      env: new Map([
        ['PATH', '/usr/sbin:/usr/bin:/sbin:/bin'],
        ['SOURCE_DATE_EPOCH', '0'],
      ]),
      platform,
      network: 'none',
      hostname: 'pkgsmith',
      mounts: [{ type: 'discard', target: '/run/pkgsmith-scripts', state: null }],
    },
    progress.work(phase, 'the scripts for apk', at),
  ).root;
  const explain: ExplainedOp['explain'] = (exitCode = 0) => {
    const failed = packages[exitCode - 2];
    const advice =
      !failed && platform.architecture !== options.workerPlatform.architecture
        ? `. Scripts for ${platform.id} need an emulator`
        : '';
    return [
      {
        code: 'BadPackage',
        message: `a script ${failed ? `of ${failed.name} ` : ''}for apk has failed, and the log above says why${advice}`,
        at,
      },
    ];
  };
  return built(output, [{ explained: [{ output, explain }] }]);
}
