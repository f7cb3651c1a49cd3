// The table of the tools that `prefetch` knows. programs/prefetch/ has the reader of each one's lock file.
import python from '../../generated/prefetch-python.json';
import scripts from '../../generated/prefetch-scripts.json';
import type { ErrorCode } from '../../lib/diagnostics/codes';
import { shellQuote } from '../../recipes/expand/shell';
import type { Step } from '../../recipes/expand/steps';
import type { CachePreset } from '../../recipes/format/mounts';
import { OFFLINE_NPM_REGISTRY, prefetchedFolder, type ToolName } from '../../recipes/format/prefetch';

/** A cause of a failed download, with the extended regular expression that finds it in the tool's log. */
export interface Cause {
  readonly pattern: string;
  readonly code: ErrorCode;
  readonly message: string;
}

export const CERTIFICATES_SECRET = 'ca-certificates';

export const UNKNOWN_CERTIFICATE: Cause = {
  pattern:
    'x509:|[Cc]ertificate verif|CERTIFICATE_VERIFY|SSL certificate|SELF_SIGNED_CERT|self.signed cert|UNABLE_TO_(VERIFY|GET_ISSUER)|unable to (verify the first|get local issuer)',
  code: 'DownloadFailed',
  message: `the server's certificate is not trusted; a company's own certificates go in with --secret id=${CERTIFICATES_SECRET},src=FILE`,
};

const wrongChecksum = (pattern: string): Cause => ({
  pattern,
  code: 'ChecksumMismatch',
  message:
    'a download does not have the checksum in the lock file, and the log above names it; find out which of the two has changed',
});

const misfit = (pattern: string, renew: string): Cause => ({
  pattern,
  code: 'BadLanguageLock',
  message: `the lock file does not fit its manifest, as the log above says; renew it with \`${renew}\`, and bring it in with a patch`,
});

const tooOld = (pattern: string, tool: string): Cause => ({
  pattern,
  code: 'MissingTool',
  message: `the project needs a newer ${tool} than the root has, as the log above says; take one from a newer distribution, an image or a package of the tree`,
});

export interface Tool {
  readonly program: string;
  /** Patterns for the files that the reader of the lock file may need. Without them, it sees all files. */
  readonly files?: readonly string[];
  /** The cache mount through which all packages share their downloads. */
  readonly cache: CachePreset;
  /** The variable that names the tool's folder of downloads in that mount. */
  readonly cacheVariable: string;
  /** Whether only one step at a time may use that mount. */
  readonly takesTurns?: boolean;
  /**
   * The shell script that downloads into $out. It starts in the lock file's folder. $wanted is the list that the lock
   * file's reader has written, and `run` runs a command and logs its output. The script must run no code of a
   * dependency, and may take a file from the shared cache only if the lock file has its checksum. If it fails, it is
   * run again with an empty cache, and $bypassed then names the shared cache.
   */
  readonly script: string;
  /** The shell script that puts the versions in $wanted into the lock file, and copies the changed files into $out. */
  readonly renewal?: string;
  /** The causes that the tool's log may show. The first one that matches is reported. */
  readonly causes: readonly Cause[];
  /** Whether the downloads include the tool's own command, whose folder then goes first on PATH. */
  readonly bringsCommand?: boolean;
  /** The variables through which later steps find the dependencies. */
  readonly variables: Readonly<Record<string, string>>;
  /**
   * A folder of settings that later steps also mount. `path` is its location among the fetched dependencies, and
   * `target` is the mount point.
   */
  readonly settings?: { readonly target: string; readonly path: string };
}

/** Makes git take a tool's git dependencies from their local copies. */
const gitVariables = (tool: ToolName): Record<string, string> => ({
  GIT_CONFIG_COUNT: '1',
  GIT_CONFIG_KEY_0: 'include.path',
  GIT_CONFIG_VALUE_0: `${prefetchedFolder(tool)}/gitconfig`,
});

const nodeManager = (tool: ToolName, files: readonly string[]): Tool => ({
  program: 'npm --version',
  files: ['package.json', '.npmrc', ...files],
  cache: 'npm',
  cacheVariable: 'npm_config_cache',
  script: scripts.manager + scripts.npm,
  causes: [wrongChecksum('EINTEGRITY|YN0018'), misfit('YN0028', 'yarn install')],
  bringsCommand: true,
  variables: gitVariables(tool),
});

const pythonTool = (renew: string, files?: readonly string[]): Tool => ({
  program: 'python3 -m pip --version',
  files,
  cache: 'pip',
  cacheVariable: 'PIP_CACHE_DIR',
  takesTurns: true,
  script: `downloader=${shellQuote(python.download)}\n${scripts.pip}`,
  causes: [
    wrongChecksum('DO NOT MATCH THE HASHES'),
    misfit('must have their versions pinned|Hashes are required|ResolutionImpossible', renew),
  ],
  variables: {
    PIP_NO_INDEX: '1',
    PIP_FIND_LINKS: `${prefetchedFolder('pip')}/wheels`,
    PIP_DISABLE_PIP_VERSION_CHECK: '1',
  },
});

export const TOOLS: Readonly<Record<ToolName, Tool>> = {
  go: {
    program: 'go version',
    files: ['go.mod', 'go.sum', '*.work', '*.work.sum', 'vendor/modules.txt'],
    cache: 'go',
    cacheVariable: 'GOMODCACHE',
    script: scripts.go,
    renewal: scripts['go-replace'],
    causes: [
      wrongChecksum('checksum mismatch'),
      tooOld('requires go >=|invalid go version|unknown (directive|block type): (toolchain|tool|godebug|ignore)', 'Go'),
      misfit('missing go.sum entry|updates to go.mod needed', 'go mod tidy'),
    ],
    variables: { GOPROXY: `file://${prefetchedFolder('go')}`, GONOPROXY: 'none', GOSUMDB: 'off', GOTOOLCHAIN: 'local' },
  },
  cargo: {
    program: 'cargo --version',
    files: ['*.toml', 'Cargo.lock', '.cargo/config'],
    cache: 'cargo',
    cacheVariable: 'CARGO_HOME',
    script: scripts['cargo-settings'] + scripts.cargo,
    renewal: scripts['cargo-settings'] + scripts['cargo-replace'],
    causes: [
      wrongChecksum('checksum for .* changed|failed to verify the checksum'),
      tooOld(
        'lock file version .* (requires|was found)|Cargo is older than|feature .edition20... is required|not stabilized in this version',
        'Cargo',
      ),
      misfit('--locked was passed', 'cargo generate-lockfile'),
    ],
    variables: { CARGO_NET_OFFLINE: 'true' },
    // Cargo's source replacement cannot be set by a variable. But Cargo looks for a `.cargo` folder in every folder up
    // to the root, so the settings are mounted there.
    settings: { target: '/.cargo', path: '/settings' },
  },
  npm: {
    program: 'npm --version',
    files: ['package.json', 'package-lock.json', 'npm-shrinkwrap.json', '.npmrc'],
    cache: 'npm',
    cacheVariable: 'npm_config_cache',
    script: scripts.npm,
    causes: [wrongChecksum('EINTEGRITY'), misfit('EUSAGE', 'npm install --package-lock-only')],
    variables: {
      npm_config_cache: prefetchedFolder('npm'),
      npm_config_offline: 'true',
      npm_config_registry: OFFLINE_NPM_REGISTRY,
      npm_config_audit: 'false',
      npm_config_fund: 'false',
      npm_config_update_notifier: 'false',
      ...gitVariables('npm'),
    },
  },
  pnpm: nodeManager('pnpm', ['pnpm-lock.yaml', 'pnpm-workspace.yaml']),
  yarn: nodeManager('yarn', ['yarn.lock', '.yarnrc.yml', '.yarn/plugins', '.yarn/releases', '*.patch', '*.diff']),
  // A requirements file may include a file of any name.
  pip: pythonTool('pip-compile --generate-hashes'),
  uv: pythonTool('uv lock', ['uv.lock', 'pyproject.toml']),
  poetry: pythonTool('poetry lock', ['poetry.lock', 'pyproject.toml']),
};

/**
 * Returns the tools whose prefetched dependencies a step gets. A step with network access gets none, and downloads its
 * own.
 */
export const toolsServing = ({ network = 'none', prefetchedTools }: Step): readonly ToolName[] =>
  network === 'none' ? prefetchedTools : [];
