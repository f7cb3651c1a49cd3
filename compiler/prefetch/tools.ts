// The table of the tools that `prefetch` knows. programs/prefetch/ has the reader of each one's lock file.
import scripts from '../../generated/prefetch-scripts.json';
import type { Step } from '../../recipes/expand/steps';
import type { CachePreset } from '../../recipes/format/mounts';
import { OFFLINE_NPM_REGISTRY, prefetchedFolder, type ToolName } from '../../recipes/format/prefetch';

export interface Tool {
  readonly program: string;
  /** Patterns for the files that the reader of the lock file may need. */
  readonly files: readonly string[];
  /** The cache mount through which all packages share their downloads. */
  readonly cache: CachePreset;
  /** The variable that names the tool's folder of downloads in that mount. */
  readonly cacheVariable: string;
  /** Whether only one step at a time may use that mount. */
  readonly takesTurns?: boolean;
  /**
   * Downloads into $out, in the lock file's folder. $wanted is the reader's list, and `run` logs a command. It must run
   * no code of a dependency, and take from the shared cache only files whose checksums the lock file has. If it fails, it
   * runs again with an empty cache, and $bypassed then names the shared one.
   */
  readonly script: string;
  /** Extended regular expressions for the log of a wrong checksum, and for that of a lock file that does not fit. */
  readonly logs: { readonly checksum: string; readonly misfit: string };
  /** The command that renews the lock file. */
  readonly renew: string;
  /** A common reason for a failed download. */
  readonly hint?: string;
  /** The variables through which later steps find the dependencies. */
  readonly variables: Readonly<Record<string, string>>;
  /** A folder that later steps get too, and its path among the dependencies. */
  readonly settings?: { readonly target: string; readonly path: string };
}

export const TOOLS: Readonly<Record<ToolName, Tool>> = {
  go: {
    program: 'go version',
    files: ['go.mod', 'go.sum', 'go.work', 'go.work.sum', 'vendor/modules.txt'],
    cache: 'go',
    cacheVariable: 'GOMODCACHE',
    script: scripts.go,
    logs: { checksum: 'checksum mismatch', misfit: 'missing go.sum entry|updates to go.mod needed' },
    renew: 'go mod tidy',
    variables: { GOPROXY: `file://${prefetchedFolder('go')}`, GONOPROXY: 'none', GOSUMDB: 'off', GOTOOLCHAIN: 'local' },
  },
  cargo: {
    program: 'cargo --version',
    files: ['Cargo.toml', 'Cargo.lock', '.cargo/config.toml', '.cargo/config'],
    cache: 'cargo',
    cacheVariable: 'CARGO_HOME',
    script: scripts.cargo,
    logs: { checksum: 'checksum for .* changed|failed to verify the checksum', misfit: '--locked was passed' },
    renew: 'cargo generate-lockfile',
    variables: { CARGO_NET_OFFLINE: 'true' },
    // No variable can replace a source, and Cargo looks for its settings in every folder up to the root.
    settings: { target: '/.cargo', path: '/settings' },
  },
  npm: {
    program: 'npm --version',
    files: ['package.json', 'package-lock.json', 'npm-shrinkwrap.json', '.npmrc'],
    cache: 'npm',
    cacheVariable: 'npm_config_cache',
    script: scripts.npm,
    logs: { checksum: 'EINTEGRITY', misfit: 'EUSAGE' },
    renew: 'npm install --package-lock-only',
    variables: {
      npm_config_cache: prefetchedFolder('npm'),
      npm_config_offline: 'true',
      npm_config_registry: OFFLINE_NPM_REGISTRY,
      npm_config_audit: 'false',
      npm_config_fund: 'false',
      npm_config_update_notifier: 'false',
      GIT_CONFIG_COUNT: '1',
      GIT_CONFIG_KEY_0: 'include.path',
      GIT_CONFIG_VALUE_0: `${prefetchedFolder('npm')}/gitconfig`,
    },
  },
  pip: {
    program: 'python3 -m pip --version',
    files: ['*.txt', '*.in', '*.lock', '*.whl'],
    cache: 'pip',
    cacheVariable: 'PIP_CACHE_DIR',
    takesTurns: true,
    script: scripts.pip,
    logs: {
      checksum: 'DO NOT MATCH THE HASHES',
      misfit: 'must have their versions pinned|Hashes are required|ResolutionImpossible',
    },
    renew: 'pip-compile --generate-hashes',
    hint: 'only wheels are taken, so make a project without one a source of the recipe',
    variables: {
      PIP_NO_INDEX: '1',
      PIP_FIND_LINKS: `${prefetchedFolder('pip')}/wheels`,
      PIP_DISABLE_PIP_VERSION_CHECK: '1',
    },
  },
};

/** The tools whose dependencies a step gets. A step with a network downloads for itself. */
export const toolsServing = ({ network = 'none', prefetchedTools }: Step): readonly ToolName[] =>
  network === 'none' ? prefetchedTools : [];
