import { list, optional, record, text, type ValueOf } from './shape';

export const sbomShape = record('an sbom', {
  outputPath: optional(text, 'Where in the build the SPDX document is written, after the instructions of this step.'),
  name: optional(text, "The name of the software. Default: the package's"),
  version: optional(text, 'The version of the software.'),
  cpes: list(text, 'CPE names, such as cpe:2.3:a:zlib:zlib:1.3.1:*:*:*:*:*:*:*'),
  purl: optional(text, 'A package URL, such as pkg:github/madler/zlib@1.3.1'),
  licenses: list(text, 'SPDX licence expressions, all of which apply.'),
});

export type Sbom = ValueOf<typeof sbomShape>;
