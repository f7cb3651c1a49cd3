import { build, pkgfile, tree } from './build';
import { DEBIAN_KEYS, debianSettings, onDebian } from './debs';

/** Runs a script in a Debian root that has these packages, and the folder `site` as /site. Gives the script's output. */
export async function onClient(site, install, script, { opts, env } = {}) {
  const client = tree({
    Pkgfile: pkgfile({ deb: debianSettings() }),
    ...DEBIAN_KEYS,
    'client/pkg.yaml': onDebian('client', install, [`chmod -R a+rX /site; {\n${script}\n} > /out/said`], {
      dependencies: [{ context: 'site', to: '/site' }],
    }),
  });
  const options = { flags: [`--local=site=${site}`], opts: { ...opts, 'context:site': 'local:site' }, env };
  return (await build(client, 'client', options)).files.said;
}
