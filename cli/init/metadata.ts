// Finds a project's description, licence and address in its manifests and its licence files.
import { tableOf, textIn } from '../../lib/io/tables';
import { isHttpAddress, withoutCredentials } from '../../lib/net/address';
import { parseLicense } from '../../lib/spdx/expression';
import type { Contents } from './contents';
import { manifestOf } from './manifests';

export interface Metadata {
  readonly description?: string;
  readonly license?: string;
  readonly url?: string;
}

/** A phrase of each common licence. A licence that has another's phrase comes before that one. */
const LICENSE_TEXTS: readonly (readonly [id: string, phrase: RegExp])[] = [
  ['AGPL-3.0', /^.{0,200}GNU AFFERO GENERAL PUBLIC LICENSE Version 3/],
  ['LGPL-3.0', /^.{0,200}GNU LESSER GENERAL PUBLIC LICENSE Version 3/],
  ['LGPL-2.1', /^.{0,200}GNU LESSER GENERAL PUBLIC LICENSE Version 2\.1/],
  ['GPL-3.0', /^.{0,200}GNU GENERAL PUBLIC LICENSE Version 3/],
  ['GPL-2.0', /^.{0,200}GNU GENERAL PUBLIC LICENSE Version 2/],
  ['Apache-2.0', /^.{0,300}Apache License,? Version 2\.0/],
  ['MPL-2.0', /^.{0,200}Mozilla Public License,? [Vv]ersion 2\.0/],
  ['Unlicense', /^.{0,50}This is free and unencumbered software released into the public domain/],
  ['BSL-1.0', /^.{0,50}Boost Software License - Version 1\.0/],
  ['MIT', /^.{0,600}Permission is hereby granted, free of charge, to any person obtaining a copy/],
  [
    'ISC',
    /^.{0,400}Permission to use, copy, modify, and(\/or)? distribute this software for any purpose .{0,40}provided that/,
  ],
  ['bzip2-1.0.6', /^.{0,200}This program, "bzip2"/],
  [
    'BSD-3-Clause',
    /^(?!.*advertising).{0,600}Redistribution and use in source and binary forms.{0,900}to endorse or promote/,
  ],
  ['BSD-2-Clause', /^(?!.*advertising).{0,600}Redistribution and use in source and binary forms/],
  ['Zlib', /^.{0,400}This software is provided 'as-is'.{0,700}must not be misrepresented/],
];

/**
 * Identifies the licence files of the top folder, or those of `doc` or `docs` if the top folder has none. Returns
 * `undefined` if one of the files has an unknown text.
 */
function licenseOfFiles({ texts }: Contents): string | undefined {
  const flat = (text: string): string => text.replace(/[\s#*=]+/g, ' ');
  const found = [...texts].filter(([path]) => /^(docs?\/)?(LICEN[CS]E|COPYING|UNLICENSE)[^/]*$/.test(path));
  const atTop = found.filter(([path]) => !path.includes('/'));
  const files = atTop.length > 0 ? atTop : found;
  const ids = files.map(([, text]) => LICENSE_TEXTS.find(([, phrase]) => phrase.test(flat(text)))?.[0]);
  // The text of a GNU licence does not say whether later versions apply. The notices in the project's other files do.
  const allowsLater = [...texts].some(
    ([path, text]) =>
      /^(README|configure\.ac|meson|CMake|Makefile)/.test(path) &&
      /any later version|GPL[ v-]*[23](\.\d)?(\+|-or-later| or later)/.test(flat(text)),
  );
  if (ids.length === 0 || ids.includes(undefined)) return undefined;
  // LICENSE-MIT beside LICENSE-APACHE is the usual way to offer a choice.
  const joint = files.every(([path]) => /^LICENSE-(MIT|APACHE)/.test(path)) ? ' OR ' : ' AND ';
  return [...new Set(ids)]
    .sort()
    .map((id) => (id?.includes('GPL') ? `${id}-${allowsLater ? 'or-later' : 'only'}` : id))
    .join(joint);
}

function candidatesIn(contents: Contents): Metadata[] {
  const found = (path: string, pattern: RegExp): string | undefined =>
    pattern.exec(contents.texts.get(path) ?? '')?.[1];
  const tables = [
    manifestOf(contents, 'pyproject.toml', 'project'),
    manifestOf(contents, 'pyproject.toml', 'tool', 'poetry'),
    manifestOf(contents, 'Cargo.toml', 'package'),
    manifestOf(contents, 'Cargo.toml', 'workspace', 'package'),
    // A package.json without a name only lists the tools of a project in another language.
    ...[manifestOf(contents, 'package.json')].filter(({ name }) => name),
  ];
  const module = found('go.mod', /^module\s+"?([\w-]+\.[\w./-]+?)(?:\/v\d+)?"?\s*$/m);
  const pom =
    contents.texts
      .get('pom.xml')
      ?.replace(/<(parent|licenses|developers|scm|organization|dependencies|build)>[^]*?<\/\1>/g, '') ?? '';
  return [
    ...tables.map(({ description, license, homepage, repository, urls }) => ({
      description: textIn(description),
      license: textIn(tableOf(license).text ?? license)?.replaceAll('/', ' OR '),
      url: [
        homepage,
        ...Object.entries(tableOf(urls)).flatMap(([key, url]) => (/home|source|repo/i.test(key) ? url : [])),
        tableOf(repository).url ?? repository,
      ]
        .map((url) => textIn(url)?.replace(/^git\+|#readme$|\.git$/g, ''))
        .find((url) => url && isHttpAddress(url)),
    })),
    {
      description: found('PKG-INFO', /^Summary: (.+)/m),
      license: found('PKG-INFO', /^License(?:-Expression)?: (.+)/m),
      url: found('PKG-INFO', /^Home-page: (\S+)/m),
    },
    {
      description: found('CMakeLists.txt', /^\s*project\s*\([^)]*?\bDESCRIPTION\s+"([^"$]+)"/im),
      license: found('meson.build', /^project\s*\([^)]*?\blicense\s*:\s*'([^']+)'/m),
      url: found('CMakeLists.txt', /\bHOMEPAGE_URL\s+"?([^\s")$]+)/) ?? found('configure', /^PACKAGE_URL='([^']+)'/m),
    },
    { description: /<description>([^<]+)/.exec(pom)?.[1], url: /<url>([^<$]+)</.exec(pom)?.[1] },
    { url: module && `https://${module}`, license: licenseOfFiles(contents) },
  ];
}

export function findMetadata(contents: Contents): Metadata {
  const all = candidatesIn(contents);
  const url = all.find((one) => one.url && isHttpAddress(one.url))?.url;
  return {
    description: all
      .find(({ description }) => description?.trim())
      ?.description?.replace(/[\s\p{Cc}]+/gu, ' ')
      .trim(),
    license: all.find(({ license }) => license && parseLicense(license))?.license,
    url: url && withoutCredentials(url),
  };
}
