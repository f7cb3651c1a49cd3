// Real images of a Go service, a Python program, a Java program and nginx: run under runc, and read by scanners.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { walk } from '../../lib/io/files';
import { debianMirror } from '../sandbox/debian-mirror';
import { Repository } from '../sandbox/registry';
import { scanner, writeGrypeDatabase, writeTrivyDatabase } from '../sandbox/scanners';
import { validateSpdx } from '../sandbox/validators';
import { build, imageName, pkgfile, pull, tree, withFreshDaemon } from '../support/build';
import { DEBIAN_KEYS, debianSettings } from '../support/debs';
import { folder, NONCE, temporary, write } from '../support/files';
import { commandsOf, typeIn } from '../support/manual';
import { execute, succeed } from '../support/process';
import { httpbinArchive } from '../support/real-services';
import { serve } from '../support/server';
import { sizeOf } from '../support/small-images';

const PYTHON = `#!/usr/bin/python3
import http.server, ssl, sys, threading
sys.path.insert(0, "/opt/lib")
import urllib3
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        # The outer request makes an inner one, which must trust the system's certificates.
        body = b"python" if self.path == "/inner" else urllib3.PoolManager().request("GET", "https://127.0.0.1:8443/inner").data
        self.send_response(200); self.end_headers(); self.wfile.write(body)
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER); context.load_cert_chain("/opt/tls/cert.pem", "/opt/tls/key.pem")
server = http.server.ThreadingHTTPServer(("127.0.0.1", 8443), Handler)
server.socket = context.wrap_socket(server.socket, server_side=True); server.serve_forever()
`;

const JAVA = `import com.sun.net.httpserver.*; import javax.net.ssl.*; import java.security.KeyStore;
public class Main { public static void main(String[] args) throws Exception {
  var trust = TrustManagerFactory.getInstance("PKIX"); trust.init((KeyStore) null);
  int authorities = ((X509TrustManager) trust.getTrustManagers()[0]).getAcceptedIssuers().length;
  var server = HttpsServer.create(new java.net.InetSocketAddress("127.0.0.1", 8443), 0);
  server.setHttpsConfigurator(new HttpsConfigurator(SSLContext.getDefault()));
  server.createContext("/", exchange -> {
    exchange.sendResponseHeaders(200, 0);
    exchange.getResponseBody().write(org.apache.commons.lang3.StringUtils.lowerCase(authorities > 100 ? "JAVA" : "NO CAS").getBytes());
    exchange.close();
  });
  server.start();
} }`;

const NGINX = `daemon off; pid /tmp/pid; error_log stderr; events {}
http { access_log off; ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path /tmp/${name};`).join(' ')}
  server { listen 127.0.0.1:8443 ssl; ssl_certificate /opt/tls/cert.pem; ssl_certificate_key /opt/tls/key.pem; return 200 nginx; } }`;

/** For each image: the path that is asked for, a part of the answer, and the language packages that it has. */
const EXPECTED = {
  httpbin: ['/uuid', 'uuid', ['golang/stdlib']],
  snake: ['/', 'python', ['pypi/urllib3']],
  coffee: ['/', 'java', ['maven/org.apache.commons/commons-lang3']],
  web: ['/', 'nginx', []],
};

const ADVISORIES = [
  { id: 'CVE-2999-0001', ecosystem: 'python', name: 'urllib3' },
  { id: 'CVE-2999-0002', ecosystem: 'deb', name: 'openssl' },
  { id: 'CVE-2999-0003', ecosystem: 'deb', name: 'golang-1.19' },
  { id: 'CVE-2999-0004', ecosystem: 'deb', name: 'gcc-defaults' },
];

const [keys, home, images] = [temporary(), temporary(), {}];
let root;

function service(name, install, steps, image, more = {}) {
  const tls = 'install -Dm644 -t /rootfs/opt/tls /pkg/*.pem';
  const recipe = {
    name,
    version: '1',
    variant: 'deb',
    install,
    steps: [...steps, { install: [tls] }],
    finalize: [{ from: '/rootfs' }],
  };
  return {
    [`${name}/pkg.yaml`]: { ...recipe, users: [{ name, uid: 777 }], image: { user: name, ...image }, ...more },
    ...Object.fromEntries(['cert.pem', 'key.pem'].map((file) => [`${name}/${file}`, readFileSync(join(keys, file))])),
  };
}

const pushed = async (target, options = {}) => {
  const name = imageName();
  await build(root, `${target}/image`, { ...options, output: `type=image,name=${name},push=true` });
  return name;
};

before(async () => {
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await succeed(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', 'key.pem', '-out', 'cert.pem', ...subject],
    { cwd: keys },
  );
  await succeed(
    'openssl',
    ['pkcs12', '-export', '-in', 'cert.pem', '-inkey', 'key.pem', '-passout', 'pass:secret', '-out', 'store.p12'],
    { cwd: keys },
  );
  await succeed('python3', ['-m', 'pip', 'download', '--no-deps', 'urllib3==1.26.4'], { cwd: keys });
  const wheel = readdirSync(keys).find((name) => name.endsWith('.whl'));
  const server = await serve({
    'httpbin.zip': readFileSync(httpbinArchive('2.6.0')),
    'wheel.zip': readFileSync(join(keys, wheel)),
  });
  const source = (name, more) => ({
    sources: [server.source(name, { destination: undefined, extract: true, ...more })],
  });
  const store = ['-Djavax.net.ssl.keyStore=/opt/store.p12', '-Djavax.net.ssl.keyStorePassword=secret'];
  root = tree({
    Pkgfile: pkgfile({ deb: debianSettings() }),
    ...DEBIAN_KEYS,
    ...service(
      'httpbin',
      [],
      [
        source('httpbin.zip', { strip: 4 }),
        { env: { CGO_ENABLED: 0 }, uses: 'go/build', with: { packages: './cmd/go-httpbin' } },
      ],
      {
        packages: ['ca-certificates'],
        entrypoint:
          'go-httpbin -host 127.0.0.1 -port 8443 -https-cert-file /opt/tls/cert.pem -https-key-file /opt/tls/key.pem'.split(
            ' ',
          ),
      },
    ),
    'snake/main.py': PYTHON,
    ...service(
      'snake',
      ['python3', 'gcc'],
      [
        source('wheel.zip'),
        {
          install: [
            'mkdir -p /rootfs/opt; cp -r . /rootfs/opt/lib; install -D /pkg/main.py /rootfs/usr/bin/snake',
            'install -Dm644 /pkg/cert.pem /rootfs/usr/local/share/ca-certificates/test.crt',
          ],
        },
      ],
      { entrypoint: ['snake'] },
      { deb: { depends: ['ca-certificates'], scripts: { postinst: 'update-ca-certificates' } } },
    ),
    'coffee/Main.java': JAVA,
    'coffee/store.p12': readFileSync(join(keys, 'store.p12')),
    ...service(
      'coffee',
      ['default-jdk-headless', 'libcommons-lang3-java'],
      [
        {
          install: [
            'install -Dm644 -t /rootfs/opt /usr/share/java/commons-lang3.jar /pkg/store.p12',
            'javac -cp /rootfs/opt/commons-lang3.jar -d /rootfs/opt /pkg/Main.java',
          ],
        },
      ],
      {
        packages: ['default-jre-headless'],
        entrypoint: ['java', ...store, '-cp', '/opt:/opt/commons-lang3.jar', 'Main'],
      },
    ),
    'web/nginx.conf': NGINX,
    ...service('web', [], [{ install: ['install -Dm644 /pkg/nginx.conf /rootfs/opt/nginx.conf'] }], {
      packages: ['nginx'],
      entrypoint: ['nginx', '-e', 'stderr', '-c', '/opt/nginx.conf'],
    }),
  });
  for (const target of Object.keys(EXPECTED)) {
    const name = await pushed(target, { opts: { 'attest:sbom': '' } });
    const [image, { statements }] = await pull(name);
    images[target] = { ...image, name, sbom: statements[0].predicate, path: join(home, `${target}.spdx.json`) };
    writeFileSync(images[target].path, JSON.stringify(statements[0].predicate));
  }
  writeTrivyDatabase(join(home, 'trivy'), ADVISORIES);
  writeGrypeDatabase(join(home, 'vulnerability.db'), ADVISORIES);
  await scan('grype', ['db', 'import', join(home, 'vulnerability.db')]);
});

/** Runs a scanner without any service of its makers. */
async function scan(name, args) {
  const grype = {
    GRYPE_DB_CACHE_DIR: join(home, 'grype'),
    GRYPE_DB_AUTO_UPDATE: 'false',
    GRYPE_CHECK_FOR_APP_UPDATE: 'false',
    GRYPE_REGISTRY_INSECURE_USE_HTTP: 'true',
  };
  const syft = { SYFT_CHECK_FOR_APP_UPDATE: 'false', SYFT_REGISTRY_INSECURE_USE_HTTP: 'true' };
  const trivy = {
    TRIVY_CACHE_DIR: join(home, 'trivy'),
    TRIVY_SKIP_DB_UPDATE: 'true',
    TRIVY_SKIP_JAVA_DB_UPDATE: 'true',
    TRIVY_OFFLINE_SCAN: 'true',
    TRIVY_SKIP_VERSION_CHECK: 'true',
    TRIVY_DISABLE_TELEMETRY: 'true',
  };
  return (await succeed(scanner(name), args, { env: { HOME: home, ...grype, ...syft, ...trivy } })).stdout;
}

/** Starts an image under runc, on a network of its own, and asks it for a page. Returns the page and the process's uid. */
async function ask({ root: rootfs, config: { config } }, path) {
  const [bundle, id] = [temporary(), `test-${NONCE}`];
  const runc = ['--root', join(bundle, 'state')];
  await succeed('runc', ['spec'], { cwd: bundle });
  const spec = JSON.parse(readFileSync(join(bundle, 'config.json'), 'utf8'));
  const [, uid, gid] = new RegExp(`^${config.User}:x:(\\d+):(\\d+)`, 'm')
    .exec(readFileSync(join(rootfs, 'etc/passwd'), 'utf8'))
    .map(Number);
  Object.assign(spec.process, { terminal: false, args: config.Entrypoint, user: { uid, gid } });
  chmodSync(rootfs, 0o755);
  writeFileSync(join(bundle, 'config.json'), JSON.stringify({ ...spec, root: { path: rootfs } }));
  const container = spawn('runc', [...runc, 'run', '--pid-file', 'pid', id], {
    cwd: bundle,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  try {
    for (let tries = 0; tries < 60 && container.exitCode === null; tries++) {
      await sleep(500);
      const pid = readFileSync(join(bundle, 'pid'), 'utf8');
      const curl = [
        'curl',
        '-sf',
        '--noproxy',
        '*',
        '--cacert',
        join(keys, 'cert.pem'),
        `https://127.0.0.1:8443${path}`,
      ];
      const { stdout } = await execute('nsenter', ['--net', '--target', pid, ...curl]);
      if (stdout) return { page: stdout, uid: /^Uid:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] };
    }
    assert.fail('the container has not answered');
  } finally {
    await execute('runc', [...runc, 'delete', '--force', id]);
  }
}

/** Reduces package URLs to their type, name and version. Trivy writes an epoch as a qualifier, and Go's version with a v. */
const identities = (purls) =>
  [
    ...new Set(
      purls.filter(Boolean).map((purl) =>
        decodeURIComponent(purl.split('?')[0])
          .replace(/^pkg:/, '')
          .replace(/@(\d+:|v)/, '@'),
      ),
    ),
  ].sort();

for (const [target, [path, answer, languages]] of Object.entries(EXPECTED)) {
  test(`${target} answers over TLS as its own user, and has no shell`, async (context) => {
    const { page, uid } = await ask(images[target], path);
    assert.deepEqual([page.includes(answer), uid], [true, '777'], page);
    assert.deepEqual(
      walk(images[target].root).flatMap(({ path: file }) =>
        /bin\/(sh|bash|dash|dpkg|apt|perl)$/.test(file) ? file : [],
      ),
      [],
    );
    context.diagnostic(
      `${target} has ${(sizeOf(images[target].root) / 1e6).toFixed(1)} MB in ${images[target].layers.length} layers`,
    );
  });

  test(`the scanners find in ${target} what its SBOM lists`, async () => {
    const { name, sbom, path: document } = images[target];
    validateSpdx(document);
    const listed = identities(
      sbom.packages.flatMap(({ externalRefs = [] }) =>
        externalRefs.map((one) => one.referenceType === 'purl' && one.referenceLocator),
      ),
    );
    assert.deepEqual(
      listed.filter((one) => !one.startsWith('deb/')).map((one) => one.split('@')[0]),
      languages,
    );
    // A scanner also names the main module of a Go program, which has no version.
    const ofImage = (purls) => identities(purls).filter((one) => one.includes('@'));
    const reports = [];
    for (const [syftSource, grypeSource, ofTrivy] of [
      [['scan', `registry:${name}`], `registry:${name}`, ['image', '--image-src=remote', '--insecure', name]],
      [['convert', document], `sbom:${document}`, ['sbom', document]],
    ]) {
      const syft = JSON.parse(await scan('syft', [...syftSource, '-o', 'json']));
      const inDebs = new Set(
        syft.artifactRelationships.filter(({ type }) => type === 'ownership-by-file-overlap').map(({ child }) => child),
      );
      const own = syft.artifacts.filter(
        ({ id, type, locations }) =>
          type === 'deb' || !inDebs.has(id) || locations.some((one) => /^\/(opt|usr\/bin\/go)/.test(one.path)),
      );
      assert.deepEqual(ofImage(own.map(({ purl }) => purl)), listed, `syft ${grypeSource}`);
      const trivy = JSON.parse(
        await scan('trivy', [...ofTrivy, '--scanners=vuln', '--format=json', '--list-all-pkgs']),
      );
      assert.deepEqual(
        ofImage(trivy.Results.flatMap(({ Packages = [] }) => Packages.map((one) => one.Identifier.PURL))),
        listed,
        `trivy ${ofTrivy[0]}`,
      );
      const grype = JSON.parse(await scan('grype', [grypeSource, '-o', 'json']));
      const systems = [
        [trivy.Metadata.OS.Family, trivy.Metadata.OS.Name],
        [grype.distro.name, grype.distro.version],
        [syft.distro.id, syft.distro.versionID],
      ];
      for (const [id, version] of systems) assert.deepEqual([id, version.split('.')[0]], ['debian', '12']);
      reports.push(
        trivy.Results.flatMap(({ Vulnerabilities = [] }) =>
          Vulnerabilities.map((one) => `${one.VulnerabilityID} ${one.PkgName}`),
        ).sort(),
        grype.matches.map(({ vulnerability, artifact }) => `${vulnerability.id} ${artifact.name}`).sort(),
      );
    }
    const faults = Object.entries({
      'pypi/urllib3': 'CVE-2999-0001 urllib3',
      'deb/debian/libssl3': 'CVE-2999-0002 libssl3',
    });
    const expected = faults.flatMap(([start, fault]) =>
      listed.some((one) => one.startsWith(`${start}@`)) ? fault : [],
    );
    for (const report of reports) assert.deepEqual(report, expected);
  });
}

test('a second daemon gives the same digests', async () => {
  const manifestsOf = async (env) => {
    const manifests = [];
    for (const target of ['snake', 'web', 'coffee'])
      manifests.push(await new Repository(await pushed(target, { env })).manifest());
    return manifests;
  };
  assert.deepEqual(await withFreshDaemon(manifestsOf), await manifestsOf());
});

test('the guide makes a small image', async () => {
  const [cwd, name] = [folder({}), imageName()];
  await typeIn(cwd, commandsOf('docs/images.md', 'Make one'), { MIRROR: debianMirror(), TAG: name });
  const [image] = await pull(name);
  assert.match((await succeed('chroot', [image.root, '/usr/bin/hello'])).stdout, /Hello/);
  assert.ok(sizeOf(image.root) < 6e6);
  validateSpdx(join(cwd, 'acme/_out/sbom.spdx.json'));
});

test("an image of PAM has the settings that an essential package's script has made", async () => {
  write(root, { 'pam/pkg.yaml': { name: 'pam', image: { packages: ['libpam-runtime', 'pamtester'] } } });
  const [image] = await pull(await pushed('pam'));
  await succeed('chroot', [image.root, '/usr/bin/pamtester', 'other', 'root', 'open_session']);
});
