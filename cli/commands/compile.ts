import { dirname } from 'node:path';
import { Diagnostics, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place, type SourceFile } from '../../lib/diagnostics/place';
import {
  hostPlatform,
  packageArchitecture,
  parsePlatform,
  platformOfArchitecture,
} from '../../recipes/format/platform';
import { decodeText } from '../../recipes/load/encoding';
import { PipelineLibrary } from '../../recipes/load/pipeline-library';
import { compileFile } from '../../recipes/melange/compile';
import { readEnvFile } from '../../recipes/melange/env-file';
import { MelangeLibrary } from '../../recipes/melange/library';
import { readMelangeFile } from '../../recipes/melange/read';
import { architecturesOf } from '../../recipes/melange/summary';
import { DiskTree, readBounded } from '../disk-tree';
import { headCommit } from '../git';
import { fileJson } from '../melange/json';
import { paintDiagnostic } from '../colour';

export interface CompileFlags {
  readonly arch?: string;
  readonly pipelineDir?: string;
  readonly envFile?: readonly string[];
  readonly buildOption?: readonly string[];
  readonly gitCommit?: string;
}

const readText = (path: string): SourceFile => decodeText(path, readBounded(path));

export async function compile(
  path: string,
  { arch, pipelineDir, envFile = [], buildOption = [], gitCommit }: CompileFlags,
): Promise<void> {
  const platform = arch ? (platformOfArchitecture(arch) ?? parsePlatform(arch)) : hostPlatform();
  const file =
    readMelangeFile(readText(path)) ?? refuse('MissingKey', 'a melange file needs "package"', Place.ofPath(path));
  const architectures = architecturesOf(file).map(({ value }) => value);
  if (architectures.length > 0 && !architectures.includes(packageArchitecture(platform))) {
    const message = `${quoted(file.package.name.value)} does not build for ${packageArchitecture(platform)}, only for ${architectures.join(', ')}`;
    refuse('UnsupportedPlatform', message, file.package.given.get('target-architecture'));
  }
  const folder = pipelineDir
    ? { files: new DiskTree(pipelineDir, []), path: '.', isPipelines: true }
    : { files: new DiskTree(dirname(path), []), path: '.' };
  const library = new MelangeLibrary(await PipelineLibrary.read([folder], true));
  // The first file that has a variable wins.
  const environment = new Map(envFile.toReversed().flatMap((one) => [...readEnvFile(readText(one))]));
  const diagnostics = new Diagnostics();
  const compiled = compileFile(file, { platform, library, environment, options: buildOption }, diagnostics);
  diagnostics.throwErrors();
  const json = await fileJson(compiled, gitCommit ?? headCommit(dirname(path)) ?? 'unknown');
  for (const warning of diagnostics.warnings) console.error(paintDiagnostic(warning));
  console.log(JSON.stringify(json));
}
