// Decides how a project is built.
import type { Contents } from './contents';
import { manifestOf } from './manifests';
import { cargo, go, maven } from './systems/compiled';
import { autoconf, cmake, configure, copyOnly, make, meson } from './systems/native';
import { node } from './systems/node';
import { hasNativeBackend, python } from './systems/python';
import type { BuildSystem } from './systems/system';

/**
 * Detects the build system of a project. The first match in a fixed order wins. A ready `configure` comes early,
 * because it needs few tools, and a plain Makefile comes last, because it often only wraps another system. If nothing
 * matches, the recipe just copies the project's files.
 */
export function findBuildSystem(contents: Contents): BuildSystem {
  const { paths, texts } = contents;
  if (hasNativeBackend(contents)) return python(contents);
  // Some projects leave a configure script that only calls their real build system.
  const isWrapper = !/Autoconf/.test(texts.get('configure') ?? '') && paths.has('meson.build');
  if (paths.has('configure') && !isWrapper) return configure(contents);
  if (paths.has('meson.build')) return meson(contents);
  if (paths.has('CMakeLists.txt')) return cmake(contents);
  if (paths.has('configure.ac') || paths.has('configure.in')) return autoconf(contents);
  if (paths.has('Cargo.toml')) return cargo(contents);
  if (paths.has('go.mod')) return go(contents);
  if (paths.has('setup.py') || /^\[(project|build-system|tool\.poetry)\]/m.test(texts.get('pyproject.toml') ?? ''))
    return python(contents);
  if (paths.has('pom.xml')) return maven(contents);
  const makefile = texts.get('GNUmakefile') ?? texts.get('makefile') ?? texts.get('Makefile');
  // Many projects in C have a package.json for their tools or their website.
  const hasC = [...paths].some((path) => /^(src\/)?[^/]+\.(c|cc|cpp)$/.test(path));
  if (paths.has('package.json') && !(makefile !== undefined && hasC && !manifestOf(contents, 'package.json').bin))
    return node(contents);
  return makefile === undefined ? copyOnly([]) : make(contents, makefile);
}
