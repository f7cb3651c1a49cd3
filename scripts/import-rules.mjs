// An ESLint rule that restricts which folders each folder may import, and forbids import cycles. The published rules
// for cycles ignore type imports, although those couple files just as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

function importsOf(file, text = readFileSync(file, 'utf8')) {
  return ts.preProcessFile(text, true, true).importedFiles.flatMap(({ fileName, pos }) => {
    const base = resolve(dirname(file), fileName);
    const target = fileName.startsWith('.') && [`${base}.ts`, `${base}/index.ts`].find(existsSync);
    return target ? [{ target, offset: pos }] : [];
  });
}

const onDisk = new Map();

/** Returns a chain of imports that leads from one file to another, or undefined if there is none. */
function wayBetween(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  if (!onDisk.has(from)) onDisk.set(from, importsOf(from));
  for (const { target } of onDisk.get(from)) {
    const rest = wayBetween(target, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/** `layers` maps each folder to the folders that it may import. The longest matching folder counts. */
export function importRule(root, layers) {
  const folderOf = (file) =>
    Object.keys(layers)
      .filter((folder) => relative(root, file).startsWith(`${folder}/`))
      .sort((a, b) => b.length - a.length)[0];
  const check = ({ filename, sourceCode, report }) => {
    const folder = folderOf(filename);
    for (const { target, offset } of importsOf(filename, sourceCode.text)) {
      const loc = sourceCode.getLocFromIndex(offset);
      const path = relative(root, target);
      const isAllowed =
        !folder ||
        folderOf(target) === folder ||
        ['generated', ...layers[folder]].some((to) => path.startsWith(`${to}/`));
      if (!isAllowed) report({ loc, message: `${folder}/ may not import ${path}; see docs/architecture.md` });
      const cycle = wayBetween(target, filename)?.map((file) => relative(root, file));
      if (cycle && !path.startsWith('generated/')) report({ loc, message: `import cycle: ${cycle.join(' -> ')}` });
    }
  };
  return { create: (context) => ({ Program: () => check(context) }) };
}
