// The exact findings of lintian and rpmlint for the packages of test/slow/deb-and-rpm.test.ts and
// test/slow/services.test.ts.
import assert from 'node:assert/strict';

const DEVELOPMENT = 'libxxhash-acme-dev libz-acme-dev';
const LIBRARIES = 'libz1 xxhash';
const ALL = `ed hello less magic ${LIBRARIES} ${DEVELOPMENT}`;

const UNKNOWN_SUFFIX = 'The recipes use the suffix -dev, and rpmlint knows development packages only by -devel.';
const ONE_PACKAGE = 'The recipe keeps a library in one package with its manuals or its command.';
const OTHER_COMPRESSION = "Fedora, EL and SUSE use gzip, and rpmlint's default settings expect bzip2.";
const NO_INFO_SCRIPTS = 'The recipes have no scripts for install-info, which Fedora and EL run by a file trigger.';

/** Each row has a finding's level and tag, the packages that get it, and the reason why it is accepted. */
export const FINDINGS = {
  lintian: [
    ['E embedded-library', 'libz1 magic', "zlib and file are not in Debian's packages of those names."],
    ['E shared-library-is-executable', LIBRARIES, "The libraries keep upstream's mode 755."],
    ['W copyright-without-copyright-notice', ALL, 'A recipe names its licence, and no holder of the copyright.'],
    ['W groff-message', 'magic', "Upstream's manual has faulty macros."],
    [
      'W initial-upload-closes-no-bugs',
      ALL.replace('hello ', ''),
      "A first release in Debian's own archive would close a bug. hello is at its second release.",
    ],
    ['W no-manual-page', 'hello', 'The recipe adds commands to hello.'],
    ['W package-name-doesnt-match-sonames', 'xxhash', ONE_PACKAGE],
    ['W pkg-config-unavailable-for-cross-compilation', DEVELOPMENT, 'The recipes install into no multiarch folder.'],
  ],
  rpmlint: [
    ['E executable-in-library-package', 'xxhash', ONE_PACKAGE],
    ['E info-files-without-install-info-postin', 'ed', NO_INFO_SCRIPTS],
    ['E info-files-without-install-info-postun', 'ed hello', NO_INFO_SCRIPTS],
    ['E missing-hash-section', LIBRARIES, "Debian's linker writes only the GNU hash table."],
    ['E no-binary', DEVELOPMENT, UNKNOWN_SUFFIX],
    ['E no-dependency-on', DEVELOPMENT, 'rpmlint takes the suffix -dev for the code of a language.'],
    ['E non-versioned-file-in-library-package', LIBRARIES, ONE_PACKAGE],
    ['E outside-libdir-files', DEVELOPMENT, UNKNOWN_SUFFIX],
    ['E postin-without-install-info', 'hello', NO_INFO_SCRIPTS],
    ['W dangerous-command-in-%post', 'hello', 'The script sets the numeric `owners`, which a header cannot hold.'],
    ['W devel-file-in-non-devel-package', DEVELOPMENT, UNKNOWN_SUFFIX],
    ['W files-duplicate', 'hello', 'The recipe copies the program, to give the copy a capability.'],
    ['W infopage-not-compressed', 'ed hello', OTHER_COMPRESSION],
    ['W invalid-license', ALL, "rpmlint's default settings list no valid licence."],
    ['W manpage-not-compressed', `ed hello less magic ${LIBRARIES}`, OTHER_COMPRESSION],
    ['W no-manual-page-for-binary', 'ed hello less magic xxhash', OTHER_COMPRESSION],
    ['W requires-on-release', DEVELOPMENT, 'Packages of one build depend on each other in their exact release.'],
  ],
};

const SERVICES = 'go-httpbin memcached';
const STATIC = 'The recipe builds a static Go program.';
const OWN_ACCOUNT =
  "The recipes give a folder to the service's account, and rpmlint's default settings know no account.";
const DEBUG_DATA = "rpmlint's default settings take a file of debug data for a library.";

export const SERVICE_FINDINGS = {
  lintian: [
    ['E statically-linked-binary', 'go-httpbin', STATIC],
    ['W no-manual-page', 'go-httpbin', 'Upstream has no manual.'],
  ],
  rpmlint: [
    ['E shared-library-without-dependency-information', 'memcached-debuginfo', DEBUG_DATA],
    ['E statically-linked-binary', 'go-httpbin', STATIC],
    ['W invalid-license', `${SERVICES} memcached-debuginfo`, "rpmlint's default settings list no valid licence."],
    ['W manpage-not-compressed', 'memcached', OTHER_COMPRESSION],
    ['W no-documentation', 'memcached-debuginfo', 'A debug package has none.'],
    ['W no-manual-page-for-binary', SERVICES, `go-httpbin has no manual. ${OTHER_COMPRESSION}`],
    ['W non-standard-gid', SERVICES, OWN_ACCOUNT],
    ['W non-standard-uid', SERVICES, OWN_ACCOUNT],
    ['W only-non-binary-in-usr-lib', SERVICES, 'systemd wants units in /usr/lib.'],
    ['W position-independent-executable-suggested', 'go-httpbin', STATIC],
    ['W unstripped-binary-or-object', 'memcached-debuginfo', DEBUG_DATA],
  ],
};

/** Checks that the linters' output has the listed findings, and no others. */
export function assertFindings(said, findings) {
  const forms = {
    lintian: /^(?<level>[EW]): (?<name>\S+): (?<tag>\S+)/gm,
    rpmlint: /^(?<name>\S+)\.\w+: (?<level>[EW]): (?<tag>\S+)/gm,
  };
  for (const [linter, form] of Object.entries(forms)) {
    const found = Array.from(said.matchAll(form), ({ groups: { name, level, tag } }) => `${name}: ${level} ${tag}`);
    const known = findings[linter].flatMap(([tag, names]) => names.split(' ').map((name) => `${name}: ${tag}`));
    assert.deepEqual([...new Set(found)].sort(), known.sort(), said);
  }
}
