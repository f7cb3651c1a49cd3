// Loads the files of dist/. If the image has V8's code cache for a file, the file need not be parsed at every start.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Script } from 'node:vm';

const CACHE_SUFFIX = '.cache';

type Wrapper = (
  module: object,
  exports: object,
  require: (name: string) => unknown,
  filename: string,
  dirname: string,
) => void;

const modules = new Map<string, { exports: object }>();

function readCache(path: string): Buffer | undefined {
  try {
    return readFileSync(path + CACHE_SUFFIX);
  } catch {
    return undefined;
  }
}

/**
 * Compiles a file with its code cache. If the cache comes from another V8 version, processor or set of flags, V8
 * ignores it and compiles the text.
 */
function compile(path: string): Script {
  const text = `(function(module,exports,require,__filename,__dirname){${readFileSync(path, 'utf8')}\n})`;
  return new Script(text, { filename: path, cachedData: readCache(path) });
}

function load(path: string): object {
  const known = modules.get(path);
  if (known) return known.exports;
  const module = { exports: {} };
  modules.set(path, module);
  const requireFrom = (name: string): unknown =>
    name.startsWith('.') ? load(resolve(dirname(path), name)) : require(name);
  (compile(path).runInThisContext() as Wrapper)(module, module.exports, requireFrom, path, dirname(path));
  return module.exports;
}

export function loadChunk<Exports>(name: string): Exports {
  return load(join(__dirname, `${name}.js`)) as Exports;
}

/** Writes a cache beside each file of these roles. By default those are the files that a build may load. */
export function saveCodeCaches(roles: readonly string[] = ['frontend', 'programs']): void {
  const { setFlagsFromString } = require('node:v8') as typeof import('node:v8');
  const paths = roles.flatMap((role) => readdirSync(join(__dirname, role)).map((name) => join(__dirname, role, name)));
  // By default V8 compiles a function only when it is first called, so lazy compilation is turned off here. The flag is
  // restored before the caches are written, because a cache records the flags.
  setFlagsFromString('--no-lazy');
  const scripts = paths.filter((path) => path.endsWith('.js')).map((path) => [path, compile(path)] as const);
  setFlagsFromString('--lazy');
  for (const [path, script] of scripts) writeFileSync(path + CACHE_SUFFIX, script.createCachedData());
}
