// A package has up to four roots. This table has all the ways in which they differ.

interface PurposeRules {
  /** Follows the package's name in the lock file and in the progress. */
  readonly suffix: string;
  /**
   * Whether the package's own build runs in the root. Such a root cannot hold a package that needs this build, and it
   * leaves out whatever would rerun the build without cause, such as descriptions.
   */
  readonly hostsBuild: boolean;
  /** Whether the packages of the owner's build come before the other packages of the tree. */
  readonly prefersOwnBuild: boolean;
  /** The repositories that a package manager inside the root is told of. `all` has the tagged and the published ones too. */
  readonly listedRepositories: 'none' | 'plain' | 'all';
}

export const ROOT_PURPOSES = {
  build: { suffix: '', hostsBuild: true, prefersOwnBuild: false, listedRepositories: 'none' },
  verify: { suffix: '/verify', hostsBuild: false, prefersOwnBuild: false, listedRepositories: 'plain' },
  runtime: { suffix: '/runtime', hostsBuild: false, prefersOwnBuild: false, listedRepositories: 'plain' },
  test: { suffix: '/test', hostsBuild: false, prefersOwnBuild: true, listedRepositories: 'all' },
} as const satisfies Record<string, PurposeRules>;

export type RootPurpose = keyof typeof ROOT_PURPOSES;
