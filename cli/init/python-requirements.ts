// Reads the requirements that a Python project states without running its code.
import { textsIn } from '../../lib/io/tables';
import type { Contents } from './contents';
import { manifestOf } from './manifests';

const linesOf = (text = ''): string[] =>
  text
    .split('\n')
    .map((line) => line.replace(/(^|\s)#.*/, '').trim())
    .filter(Boolean);

/** The strings of a list that setup.py gives literally for a keyword, directly or through a variable. */
function listInSetup({ texts }: Pick<Contents, 'texts'>, keyword: string): string[] {
  const script = texts.get('setup.py')?.replace(/(^|\s)#.*/gm, '') ?? '';
  const variable = new RegExp(String.raw`\b${keyword}\s*=\s*(\w+)\s*[,)]`).exec(script)?.[1] ?? keyword;
  const list =
    new RegExp(String.raw`\b${variable}\s*=\s*[[(]((?:[\s,]|"[^"\n]*"|'[^'\n]*')*)[\])]`).exec(script)?.[1] ?? '';
  return Array.from(list.matchAll(/"([^"]*)"|'([^']*)'/g), ([, double, single]) => double ?? single ?? '');
}

const listInSettings = ({ texts }: Pick<Contents, 'texts'>, key: string): string[] =>
  linesOf(new RegExp(String.raw`^${key}\s*=(.*(?:\r?\n[ \t].*)*)`, 'm').exec(texts.get('setup.cfg') ?? '')?.[1]);

/** setuptools lists the requirements of each marker, and of each extra, in a section of this file. */
function listInEggInfo({ texts }: Pick<Contents, 'texts'>): string[] {
  let section = '';
  return linesOf([...texts].find(([path]) => /^(\w+\/)?[^/]+\.egg-info\/requires\.txt$/.test(path))?.[1]).flatMap(
    (line) => {
      if (line.startsWith('[')) section = line.slice(1, -1);
      else if (!section || section.startsWith(':')) return section ? `${line}; ${section.slice(1)}` : line;
      return [];
    },
  );
}

/** The values of the field Requires-Dist in a package's metadata. */
export const requirementsInMetadata = (text = ''): string[] =>
  text.split(/\r?\n\r?\n/, 1)[0]?.match(/(?<=^Requires-Dist: ).*/gm) ?? [];

/** The requirements that a project runs with, from the first file that has any. */
export function requirementsOf(contents: Pick<Contents, 'texts'>): string[] {
  const project = manifestOf(contents, 'pyproject.toml', 'project');
  if (project.name && !textsIn(project.dynamic).includes('dependencies')) return textsIn(project.dependencies);
  const lists = [
    requirementsInMetadata(contents.texts.get('PKG-INFO')),
    listInEggInfo(contents),
    listInSettings(contents, 'install_requires'),
    listInSetup(contents, 'install_requires'),
    linesOf(contents.texts.get('requirements.txt')),
  ];
  return lists.find(({ length }) => length > 0) ?? [];
}

export function buildRequirementsOf(contents: Pick<Contents, 'texts'>): string[] {
  const { requires = ['setuptools'] } = manifestOf(contents, 'pyproject.toml', 'build-system');
  const all = [
    ...textsIn(requires),
    ...listInSettings(contents, 'setup_requires'),
    ...listInSetup(contents, 'setup_requires'),
  ];
  // setuptools asked for `wheel` during the build until its version 70.1.
  return all.some((text) => /^setuptools\b/i.test(text)) ? [...all, 'wheel'] : all;
}
