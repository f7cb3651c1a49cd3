// Reads the metadata that a melange file gives each of its APKs.
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { type PackageApk, readRelation } from '../format/apk';
import type { MelangeScan } from '../format/package-rules';
import { type MelangeFile, type MelangeMember, SCRIPTS } from './format/file';

const LINTERS = [
  ...['dev', 'infodir', 'libtool/la-files', 'setuidgid', 'tempdir', 'usrmerge', 'varempty', 'worldwrite'],
  ...['binaryarch', 'cudaruntimelib', 'dll', 'documentation', 'duplicate', 'dylib', 'empty', 'lddcheck', 'maninfo'],
  ...['nonlinux', 'object', 'opt', 'pkgconf', 'python/docs', 'python/multiple', 'python/test', 'sbom', 'srv'],
  ...['staticarchive', 'strip', 'unsupportedarch', 'usrlocal'],
];

/** The capabilities that melange lets a file have, with Linux's numbers for them. */
const CAPABILITY_BITS = new Map(
  Object.entries({ cap_net_bind_service: 10, cap_net_admin: 12, cap_net_raw: 13, cap_ipc_lock: 14, cap_sys_admin: 21 }),
);
const [CAPABILITY_REVISION, IS_EFFECTIVE] = [0x03000000, 1];

/** Reads a list of relations. As in .PKGINFO, an entry with spaces is split into several relations. */
function relations(all: readonly LocatedString[] | undefined, diagnostics: Diagnostics): LocatedString[] {
  return words(all, diagnostics)
    .flatMap(({ value, at }) => value.split(/ +/).map((word) => ({ value: word, at })))
    .filter((word) => word.value && readRelation(word, diagnostics));
}

/**
 * Trims each value, and rejects values with control characters, because a line break would start another line of
 * .PKGINFO.
 */
function words(all: readonly LocatedString[] = [], diagnostics: Diagnostics): LocatedString[] {
  return all.flatMap((word) =>
    /\p{Cc}/u.test(word.value.trim())
      ? (diagnostics.error('BadValue', `${quoted(word.value)} must be on one line`, word) ?? [])
      : { ...word, value: word.value.trim() },
  );
}

export function runtimeOf({ dependencies }: MelangeMember, diagnostics: Diagnostics): LocatedString[] {
  return relations(dependencies?.runtime, diagnostics);
}

export function apkOf({ dependencies, scriptlets, at }: MelangeMember, diagnostics: Diagnostics): PackageApk {
  const priority = (written: LocatedString | undefined): number | undefined =>
    !written?.value
      ? undefined
      : /^[+-]?\d{1,15}$/.test(written.value)
        ? Number(written.value)
        : diagnostics.error('BadValue', `a priority is a whole number, not ${quoted(written.value)}`, written);
  const scripts = [
    ...SCRIPTS.map((name) => [name, scriptlets?.[name]] as const),
    ['trigger', scriptlets?.trigger?.script] as const,
  ];
  const given = new Map(scripts.flatMap(([name, script]) => (script ? [[name, script.at] as const] : [])));
  return {
    at,
    given: new Map<never, Place>(),
    provides: relations(dependencies?.provides, diagnostics),
    replaces: relations(dependencies?.replaces, diagnostics),
    providerPriority: priority(dependencies?.['provider-priority']),
    replacesPriority: priority(dependencies?.['replaces-priority']),
    scripts: {
      ...(Object.fromEntries(scripts) as Record<(typeof scripts)[number][0], LocatedString | undefined>),
      at,
      given,
    },
    triggers: words(scriptlets?.trigger?.paths, diagnostics),
    owners: new Map(),
  };
}

export function scanOf({ options, checks, dependencies }: MelangeMember, diagnostics: Diagnostics): MelangeScan {
  const disabled = checks?.disabled ?? [];
  for (const name of disabled.filter(({ value }) => !LINTERS.includes(value)))
    diagnostics.error('BadValue', `unknown linter ${quoted(name.value)}${didYouMean(name.value, LINTERS)}`, name);
  return {
    noProvides: options?.['no-provides'] ?? false,
    noDepends: options?.['no-depends'] ?? false,
    noCommands: options?.['no-commands'] ?? false,
    onlyWarn: disabled.map(({ value }) => value),
    declared: dependencies?.runtime.map(({ value }) => value) ?? [],
  };
}

/** For each file, the value of its attribute security.capability in hexadecimal. */
export function capabilitiesOf({ setcap }: MelangeMember, diagnostics: Diagnostics): Record<string, string> {
  const attributes = new Map<string, Buffer>();
  for (const { path, add } of setcap) {
    const bytes = attributes.get(path.value) ?? Buffer.alloc(24);
    attributes.set(path.value, bytes);
    const set = (offset: number, bits: number): number =>
      bytes.writeUInt32LE(bytes.readUInt32LE(offset) | bits, offset);
    set(0, CAPABILITY_REVISION);
    for (const [names, { value: sets, at }] of add) {
      for (const name of names.split(',')) {
        const bit =
          CAPABILITY_BITS.get(name) ??
          diagnostics.error(
            'BadValue',
            `setcap takes ${[...CAPABILITY_BITS.keys()].join(', ')}, not ${quoted(name)}`,
            at,
          );
        if (sets.includes('e')) set(0, IS_EFFECTIVE);
        if (sets.includes('p')) set(4, 1 << (bit ?? 0));
        if (sets.includes('i')) set(8, 1 << (bit ?? 0));
      }
    }
  }
  return Object.fromEntries(Array.from(attributes, ([path, bytes]) => [path, bytes.toString('hex')]));
}

/** All of the licences, as one expression. */
export function licenseOf({ copyright }: MelangeFile['package']): LocatedString | undefined {
  const all = copyright.flatMap(({ license }) => license ?? []);
  const parts = [...new Set(all.map(({ value }) => value))];
  const value = parts.map((part) => (parts.length > 1 && / OR /i.test(part) ? `(${part})` : part)).join(' AND ');
  return all[0] && { value, at: all[0].at };
}

export function cpeOf({ cpe, version }: MelangeFile['package'], diagnostics: Diagnostics): LocatedString | undefined {
  if (!cpe?.vendor && !cpe?.product) return undefined;
  if (!cpe.vendor || !cpe.product)
    return diagnostics.error('MissingKey', 'a CPE needs both "vendor" and "product"', cpe.at);
  const parts = [
    cpe.vendor,
    cpe.product,
    version,
    undefined,
    cpe.edition,
    cpe.language,
    cpe.sw_edition,
    cpe.target_sw,
    cpe.target_hw,
    cpe.other,
  ];
  return {
    value: ['cpe:2.3', cpe.part?.value ?? 'a', ...parts.map((part) => part?.value ?? '*')].join(':'),
    at: cpe.at,
  };
}
