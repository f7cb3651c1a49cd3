import { writeFileSync } from 'node:fs';
import { readJson } from '../lib/io/files';
import { ANSWER_FILE, runIndexProgram } from '../roots/index-programs';
import type { ProgramName } from '../roots/reader';
import { extract } from './extract';
import { setOwners, setUpImage } from './owners';
import { runPackagingStep } from './packaging/main';
import { removeClashes } from './remove-clashes';
import { runRootStep } from './root/main';
import { trimWorkspace } from './workspace';
import { runCheckoutStep } from './checkout';

const HELPERS = new Map<string, (args: string[]) => void | Promise<void>>([
  ['packaging', ([step = '', spec = '', out = '']) => runPackagingStep(step, spec, out)],
  ['root', ([step = '', spec = '', out = '']) => runRootStep(step, spec, out)],
  ['checkout', ([step = '', spec = '', out = '']) => runCheckoutStep(step, spec, out)],
  [
    'melange',
    ([, spec = '', out = '']) => (require('./summarize') as typeof import('./summarize')).summarizeFiles(spec, out),
  ],
  [
    'prefetch',
    ([step = '', spec = '', out = '']) =>
      (require('./prefetch/main') as typeof import('./prefetch/main')).runPrefetchStep(step, spec, out),
  ],
  [
    'deb',
    ([step, spec = '', out = '']) =>
      step === 'unpack'
        ? (require('./deb/unpack') as typeof import('./deb/unpack')).unpackDebs(readJson(spec), out)
        : (require('./deb/prepare') as typeof import('./deb/prepare')).prepare(readJson(spec), out),
  ],
  [
    'small-image',
    ([step = '', spec = '', out = '']) =>
      (require('./small-image/main') as typeof import('./small-image/main')).runSmallImageStep(step, spec, out),
  ],
  [
    'contents',
    ([step = '', spec = '', out = '']) =>
      (require('./contents/main') as typeof import('./contents/main')).runContentsStep(step, spec, out),
  ],
  [
    'image',
    ([step = '', spec = '', out = '']) =>
      (require('./image/main') as typeof import('./image/main')).runImageStep(step, spec, out),
  ],
  [
    'index',
    async ([name = '', spec = '', out = '']) =>
      writeFileSync(
        `${out}/${ANSWER_FILE}`,
        JSON.stringify(await runIndexProgram(name as ProgramName, readJson(spec))),
      ),
  ],
  [
    'git-version',
    ([, spec = '', out = '']) =>
      (require('./git-version') as typeof import('./git-version')).findGitVersion(readJson(spec), out),
  ],
  [
    'sysroot',
    ([, spec = '', out = '']) => (require('./sysroot') as typeof import('./sysroot')).containLinks(readJson(spec), out),
  ],
  ['download', (args) => (require('./download') as typeof import('./download')).downloadAsSent(args)],
  ['owners', ([, spec = '', out = '']) => setOwners(readJson(spec), out)],
  ['setup', ([, spec = '', out = '']) => setUpImage(readJson(spec), out)],
  ['workspace', ([root = '', out = '']) => trimWorkspace(root, out)],
  ['extract', ([file = '', destination = '', strip]) => extract(file, destination, Number(strip))],
  [
    'remove-clashes',
    ([writable, ...layers]) =>
      removeClashes(layers.map((layer, index) => ({ path: Buffer.from(layer), writable: index < Number(writable) }))),
  ],
]);

/** Starts one of the programs that run as build steps, in our own image. A program's output is the step's log. */
export async function runHelper([name = '', ...args]: string[]): Promise<void> {
  try {
    const helper = HELPERS.get(name);
    if (!helper) throw new Error(`this pkgsmith image has no helper "${name}"; use the version that made the graph`);
    await helper(args);
  } catch (error) {
    console.error(error instanceof Error ? error.message : String(error));
    process.exitCode = 1;
  }
}
