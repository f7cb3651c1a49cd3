// The tags of RPM's two headers, each with its number and type, and the bits of the tags that hold flags.

/** Tags that are written together form a group. A size has a `short` tag, and a `long` one for 4 GiB or more. */
export const TAGS = {
  signature: {
    openPgp: { other: [267, 'binary'], rsa: [268, 'binary'] },
    headerDigest: { sha1: [269, 'string'], sha256: [273, 'string'] },
    headerAndPayloadSize: { short: [1000, 'int32'], long: [270, 'int64'] },
    archiveSize: { short: [1007, 'int32'], long: [271, 'int64'] },
  },
  main: {
    locales: [100, 'strings'],
    name: [1000, 'string'],
    version: [1001, 'string'],
    release: [1002, 'string'],
    epoch: [1003, 'int32'],
    summary: [1004, 'translated'],
    description: [1005, 'translated'],
    build: { time: [1006, 'int32'], host: [1007, 'string'] },
    installedSize: { short: [1009, 'int32'], long: [5009, 'int64'] },
    vendor: [1011, 'string'],
    license: [1014, 'string'],
    packager: [1015, 'string'],
    group: [1016, 'translated'],
    url: [1020, 'string'],
    platform: { os: [1021, 'string'], architecture: [1022, 'string'] },
    sourceRpm: [1044, 'string'],
    changelog: { times: [1080, 'int32'], authors: [1081, 'strings'], texts: [1082, 'strings'] },
    payload: { format: [1124, 'string'], compressor: [1125, 'string'], level: [1126, 'string'] },
    payloadDigest: { values: [5092, 'strings'], algorithm: [5093, 'int32'] },
    scripts: {
      pre: { text: [1023, 'string'], command: [1085, 'strings'] },
      post: { text: [1024, 'string'], command: [1086, 'strings'] },
      preun: { text: [1025, 'string'], command: [1087, 'strings'] },
      postun: { text: [1026, 'string'], command: [1088, 'strings'] },
      pretrans: { text: [1151, 'string'], command: [1153, 'strings'] },
      posttrans: { text: [1152, 'string'], command: [1154, 'strings'] },
      verify: { text: [1079, 'string'], command: [1091, 'strings'] },
    },
    provides: { names: [1047, 'strings'], flags: [1112, 'int32'], versions: [1113, 'strings'] },
    requires: { names: [1049, 'strings'], flags: [1048, 'int32'], versions: [1050, 'strings'] },
    conflicts: { names: [1054, 'strings'], flags: [1053, 'int32'], versions: [1055, 'strings'] },
    obsoletes: { names: [1090, 'strings'], flags: [1114, 'int32'], versions: [1115, 'strings'] },
    recommends: { names: [5046, 'strings'], flags: [5048, 'int32'], versions: [5047, 'strings'] },
    suggests: { names: [5049, 'strings'], flags: [5051, 'int32'], versions: [5050, 'strings'] },
    fileSizes: { short: [1028, 'int32'], long: [5008, 'int64'] },
    fileModes: [1030, 'int16'],
    fileDeviceNumbers: [1033, 'int16'],
    fileTimes: [1034, 'int32'],
    fileDigests: { values: [1035, 'strings'], algorithm: [5011, 'int32'] },
    fileLinkTargets: [1036, 'strings'],
    fileFlags: [1037, 'int32'],
    fileOwners: { users: [1039, 'strings'], groups: [1040, 'strings'] },
    fileVerifyFlags: [1045, 'int32'],
    fileIdentities: { devices: [1095, 'int32'], inodes: [1096, 'int32'] },
    fileLanguages: [1097, 'strings'],
    filePaths: { folderIndexes: [1116, 'int32'], baseNames: [1117, 'strings'], folders: [1118, 'strings'] },
    fileCapabilities: [5010, 'strings'],
    /** A tag of pkgsmith's own, whose number is far from those of rpm. rpm passes over a tag that it does not know. */
    differencesFromBuild: [0x706b73, 'string'],
  },
} as const;

export const DIGEST_ALGORITHMS = { sha256: 8 };
export const FILE_FLAGS = { configuration: 1, document: 2, noReplace: 16, license: 128 };
/** The checks of `rpm --verify`. */
export const VERIFY_FLAGS = { all: 2 ** 32 - 1, user: 8, group: 16, mode: 64 };
export const RELATION_FLAGS = { less: 2, greater: 4, equal: 8, interpreter: 1 << 8, rpmlib: 1 << 24 };
/** A relation with one of these flags must hold while that script runs. */
export const SCRIPT_FLAGS = {
  pre: 1 << 9,
  post: 1 << 10,
  preun: 1 << 11,
  postun: 1 << 12,
  pretrans: 1 << 7,
  posttrans: 1 << 5,
  verify: 1 << 13,
};
