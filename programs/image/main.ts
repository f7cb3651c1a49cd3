import { readJson } from '../../lib/io/files';
import type { ImageSpecs } from '../../roots/image/specs';
import { files } from './files';
import { sbom } from './sbom';

const STEPS: { [Name in keyof ImageSpecs]: (spec: ImageSpecs[Name], out: string) => void | Promise<void> } = {
  files,
  sbom,
};

export async function runImageStep(name: string, specPath: string, out: string): Promise<void> {
  await STEPS[name as keyof ImageSpecs](readJson<never>(specPath), out);
}
