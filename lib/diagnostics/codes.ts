// Tools match on these codes, so a released code keeps its name and its meaning. docs/diagnostics.md lists them.

export const WARNING_CODES = {
  BrokenCycle: 'A package is built with one from the repositories, as the one of the tree needs it in turn',
  FailedStep: 'A step has failed, and this is how to look into it',
  IgnoredFile: 'A file has no effect on the build',
  IgnoredKey: 'A key of a melange file is accepted, and cannot have its effect',
  IgnoredOption: 'An option has no effect on this daemon',
  IncompleteLock: 'The lock file may lack a fact that a build needs',
  MissingVariant: 'A package should say which variant it is built on',
  Packaging: 'A package may not be what its users expect',
  PassedOver: 'A root has an older version or another provider, because the best one cannot be installed',
  Published: 'A package is not built, because its version and release are published',
  ShortVersion: 'A range should say whether it means one version or a series',
  SuiteAlias: 'A Debian repository answers with a suite of another name',
  UndefinedVariable: 'A template prints a variable that is not defined',
  UnknownKey: 'A key is not part of the format, and has no effect',
  UnknownProvider: 'No repository has a name, and only a build shows whether a package of the tree provides it',
  Unpinned: 'Nothing fixes what a source holds',
} as const;

export const ERROR_CODES = {
  AlreadyPublished: 'The build of a published package has changed, and its release has not',
  BadAddress: 'A source has no usable address',
  BadCondition: 'A condition cannot be evaluated',
  BadEncoding: 'A file is not UTF-8 or UTF-16 text',
  BadImageReference: 'A value does not name a container image',
  BadKey: 'A public key is missing or unusable',
  BadLanguageLock: 'The lock file of a prefetch step is missing, damaged, or does not fit its manifest',
  BadLock: 'The lock file is damaged, or of a later format',
  BadOption: 'A flag, an option or a build argument has a value that cannot be used',
  BadPackage: 'An APK is not what its index or the lock file says',
  BadPipelineInput: 'A pipeline lacks an input, or is given one that it does not have',
  BadRepository: 'The index of an APK repository is missing, damaged or not verified',
  BadScript: 'A script of a melange file is not valid shell',
  BadSubstitution: 'A melange file has a name that is not defined',
  BadTemplate: 'A template cannot be parsed or run',
  BadValue: 'A value does not have the form that its key takes',
  BadYaml: 'A file is not valid YAML',
  BuildFailed: 'A package has failed to build',
  CannotUpdate: 'A version, a checksum or a key cannot be written safely',
  ChecksumMismatch: 'A download is not the file that the recipe describes',
  ConflictingKeys: 'Two keys exclude each other',
  Cycle: 'Packages or pipelines need each other',
  DaemonTooOld: 'The BuildKit daemon lacks a feature that the build needs',
  DownloadFailed: 'A file cannot be downloaded',
  DuplicateName: 'Two packages have one name',
  FailedAssertion: 'Another number of steps would run than a melange file asserts',
  GitFailed: 'The revision cannot be read',
  MissingContext: 'A build context is needed and not given',
  MissingKey: 'A key is needed and not given',
  MissingTool: 'The root of a package lacks the tool of a prefetch step',
  MissingValue: 'A template computes with a variable that is not defined',
  NoFrontendImage: 'The pkgsmith image is needed and not named',
  NoPkgfile: 'There is no tree where one is expected',
  NotPackageable: 'A name, a version or an owner does not fit the package format',
  NotReproducible: 'A second build of a package gives other files',
  OverLimit: 'An input is over one of the limits',
  PathLeavesFolder: 'A path leads out of the folder that it must stay in',
  Skipped: 'A package is not built, because one that it needs has failed',
  StaleLock: 'The lock file does not have what the recipes need',
  TestFailed: 'A step of a test has failed',
  UnknownMelangeKey: 'A key is not part of the format of melange',
  UnknownPackage: 'No package has this name',
  UnknownPipeline: 'No pipeline has this name',
  UnmetNeed: 'No choice of APKs meets what a root asks for',
  UnreadableFile: 'A file cannot be read',
  UnsupportedKey: 'A key of a melange file cannot be honoured, and the build would be wrong without it',
  UnsupportedPlatform: 'A platform is unknown, or a package does not build for it',
  VersionMismatch: 'A version is not in the range that is asked for',
} as const;

export type WarningCode = keyof typeof WARNING_CODES;
export type ErrorCode = keyof typeof ERROR_CODES;
export type Code = WarningCode | ErrorCode;

export function isWarningCode(code: Code): code is WarningCode {
  return Object.hasOwn(WARNING_CODES, code);
}
