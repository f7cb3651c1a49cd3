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
   * The shell script that downloads into $out. It starts in the lock file's folder. $wanted is the list that the lock
   * file's reader has written, and `run` runs a command and logs its output. The script must run no code of a
   * dependency, and may take a file from the shared cache only if the lock file has its checksum. If it fails, it is
   * run again with an empty cache, and $bypassed then names the shared cache.
   */
  readonly script: string;
  /**
   * Extended regular expressions that recognize two failures in the tool's log: a wrong checksum, and a lock file that
   * does not match its manifest.
   */
  readonly logs: { readonly checksum: string; readonly misfit: string };
  /** The command that renews the lock file. */
  readonly renew: string;
  /** A common reason for a failed download. */
  readonly hint?: string;
  /** The variables through which later steps find the dependencies. */
  readonly variables: Readonly<Record<string, string>>;
  /**
   * A folder of settings that later steps also mount. `path` is its location among the fetched dependencies, and
   * `target` is the mount point.
   */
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

/**
 * Returns the tools whose prefetched dependencies a step gets. A step with network access gets none, and downloads its
 * own.
 */
export const toolsServing = ({ network = 'none', prefetchedTools }: Step): readonly ToolName[] =>
  network === 'none' ? prefetchedTools : [];
