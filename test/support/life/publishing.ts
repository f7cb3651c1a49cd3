// Small trees that publish one format to a folder on a server.
import { cpSync } from 'node:fs';
import { newKey } from '../../sandbox/apk-files';
import { build, failure, pkgfile } from '../build';
import { bare } from '../cli';
import { newPgpKey } from '../debs';
import { folder, temporary, write } from '../files';
import { serveFolder } from '../server';
import { newClient } from './clients';

/** The files of a recipe whose only file says which release it is. */
export const stamped = (name, release = 0, more = {}) => ({
  [`${name}/pkg.yaml`]: bare(name, {
    version: '1.0',
    release,
    finalize: [{ from: '/pkg', to: `/usr/share/${name}` }],
    ...more,
  }),
  [`${name}/stamp`]: `${name} ${release}`,
});

export const keyNameOf = (format, name = 'acme') => `${name}.${format === 'apk' ? 'rsa.pub' : 'asc'}`;
export const secretFlag = (id, content) => `--secret=id=${id},src=${folder({ secret: content })}/secret`;
export const warningsOf = ({ warnings }) => warnings.map(({ text }) => text).join('\n');

export const newKeyFor = (format) => (format === 'apk' ? newKey() : newPgpKey({ format: 'armored' }));

/** A tree with its key and its server. `configure` rewrites the Pkgfile, and `publish` builds `all` and copies it. */
export async function newPublisher(format, files, key = undefined) {
  const { publicKey, privateKey } = key ?? (await newKeyFor(format));
  const [root, site] = [folder({ [keyNameOf(format)]: publicKey, ...files }), temporary()];
  const { url } = await serveFolder(site);
  const flags = privateKey ? [secretFlag(`${format === 'apk' ? 'apk' : 'gpg'}-signing-key`, privateKey)] : [];
  const withKey = (options = {}) => ({ ...options, flags: [...flags, ...(options.flags ?? [])] });
  const publisher = {
    root,
    site,
    url,
    write: (more) => write(root, more),
    configure: (section = {}, more = {}) =>
      write(root, {
        Pkgfile: pkgfile({ [format]: { published: url, publicKey: keyNameOf(format), ...section }, ...more }),
      }),
    build: (options, target = `all/${format}`) => build(root, target, withKey(options)),
    failure: (options, target = `all/${format}`) => failure(root, target, withKey(options)),
    copy: (out) => cpSync(out, site, { recursive: true }),
    async publish(options) {
      const result = await publisher.build(options);
      publisher.copy(result.out);
      return result;
    },
    async newClient(keys = { [keyNameOf(format)]: publicKey }, architecture = 'amd64', suite = undefined) {
      const client = await newClient(format, url, architecture, suite);
      client.trust(keys);
      return client;
    },
  };
  publisher.configure();
  return publisher;
}
