// The exact findings of lintian and rpmlint for the packages of test/slow/deb-and-rpm.test.ts.

const DEVELOPMENT = 'libxxhash-acme-dev libz-acme-dev';
const LIBRARIES = 'libz1 xxhash';
const ALL = `ed hello less magic ${LIBRARIES} ${DEVELOPMENT}`;

const UNKNOWN_SUFFIX = 'The recipes use the suffix -dev, and rpmlint knows development packages only by -devel.';
const ONE_PACKAGE = 'The recipe keeps a library in one package with its manuals or its command.';
const OTHER_COMPRESSION = "The recipes use gzip, and rpmlint's default settings expect bzip2.";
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
    ['W no-manual-page', 'ed hello xxhash', 'The recipes delete linked manuals, and add commands to hello.'],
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
