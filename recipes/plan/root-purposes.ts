// A package has up to six roots. This table has all the ways in which they differ.

interface PurposeRules {
  /** The suffix after the package's name that identifies the root in the lock file and in the progress output. */
  readonly suffix: string;
  /**
   * Whether the package's own build runs in the root, or links against it. Such a root cannot contain a package that needs this build. It
   * also leaves out data that would rerun the build needlessly, such as package descriptions.
   */
  readonly hostsBuild: boolean;
  /** Whether the packages of the owner's build come before the other packages of the tree. */
  readonly prefersOwnBuild: boolean;
  /**
   * The repositories that are configured for the package manager inside the root. `all` adds the tagged and the
   * published repositories to the `plain` ones.
   */
  readonly listedRepositories: 'none' | 'plain' | 'all';
}

export const ROOT_PURPOSES = {
  build: { suffix: '', hostsBuild: true, prefersOwnBuild: false, listedRepositories: 'none' },
  sysroot: { suffix: '/sysroot', hostsBuild: true, prefersOwnBuild: false, listedRepositories: 'none' },
  verify: { suffix: '/verify', hostsBuild: false, prefersOwnBuild: false, listedRepositories: 'plain' },
  runtime: { suffix: '/runtime', hostsBuild: false, prefersOwnBuild: false, listedRepositories: 'plain' },
  image: { suffix: '/image', hostsBuild: false, prefersOwnBuild: false, listedRepositories: 'plain' },
  test: { suffix: '/test', hostsBuild: false, prefersOwnBuild: true, listedRepositories: 'all' },
} as const satisfies Record<string, PurposeRules>;

export type RootPurpose = keyof typeof ROOT_PURPOSES;
