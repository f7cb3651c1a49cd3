import { CACHE, cached, run, LOG } from './host';

const SPDX_TOOLS = 'spdx-tools==0.8.5';

/** Throws unless SPDX's own Python tools accept the document. */
export function validateSpdx(path: string): void {
  const folder = cached('spdx-tools', SPDX_TOOLS + run('python3', ['--version']), (draft) => {
    LOG.add(`putting PyPI's ${SPDX_TOOLS} under ${CACHE}`);
    run('python3', ['-m', 'pip', 'install', '--target', draft, SPDX_TOOLS]);
  });
  run('python3', ['-m', 'spdx_tools.spdx.clitools.pyspdxtools', '--infile', path], {
    env: { ...process.env, PYTHONPATH: folder },
  });
}
