// Writes generated/: the protocol's descriptor and types, the built-in pipelines, and the lock file's validator.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import Ajv from 'ajv';
import standaloneCode from 'ajv/dist/standalone';
import { Enum, loadSync, type Namespace, Type } from 'protobufjs';
import type { Field } from '../proto/descriptor';
import { LOCK_SCHEMA } from '../roots/lock/schema';

const protocol = 'proto/bridge.proto';
const typeGenerator = require.resolve('@grpc/proto-loader/build/bin/proto-loader-gen-types.js');

rmSync('generated', { recursive: true, force: true });
const flags = ['--longs=Number', '--defaults', '--keepCase', '--outDir=generated/types'];
execFileSync(process.execPath, [typeGenerator, ...flags, protocol], { stdio: 'inherit' });
const messages = readdirSync('generated/types/buildkit').map((file) => file.replace(/\.ts$/, ''));
const exportLines = messages.map((name) => `export type * from './types/buildkit/${name}';\n`);
writeFileSync('generated/messages.ts', exportLines.join(''));

/** Lists a message's fields in the order that Go writes them: by number, with oneof members last. */
function describe({ fieldsArray }: Type): Field[] {
  return fieldsArray
    .toSorted((a, b) => Number(Boolean(a.partOf)) - Number(Boolean(b.partOf)) || a.id - b.id)
    .map(({ name, id, type, resolvedType, map, repeated, partOf }) => ({
      name,
      id,
      type: resolvedType instanceof Enum ? 'int32' : type,
      form: map ? 'map' : repeated ? 'repeated' : partOf ? 'explicit' : 'single',
    }));
}

const root = loadSync(protocol);
writeFileSync('generated/protocol.json', JSON.stringify(root.toJSON()));
const types = (root.resolveAll().lookup('.buildkit') as Namespace).nestedArray.filter((item) => item instanceof Type);
writeFileSync(
  'generated/descriptor.json',
  JSON.stringify(Object.fromEntries(types.map((type) => [type.name, describe(type)]))),
);

/**
 * Writes a JSON object with the text of each file in a folder that has the given ending. The key is the file's path
 * without that ending.
 */
function bundleTexts(folder: string, ending: string, destination: string): void {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith(ending));
  const named = paths
    .sort()
    .map((path) => [path.slice(0, -ending.length).replaceAll('\\', '/'), readFileSync(`${folder}/${path}`, 'utf8')]);
  writeFileSync(destination, JSON.stringify(Object.fromEntries(named)));
}

bundleTexts('recipes/expand/built-ins', '.yaml', 'generated/pipelines.json');
bundleTexts('recipes/melange/built-ins', '.yaml', 'generated/melange-pipelines.json');
bundleTexts('roots/deb', '.sh', 'generated/deb-scripts.json');
bundleTexts('compiler/cross/scripts', '.sh', 'generated/cross-scripts.json');
bundleTexts('roots/image', '.sh', 'generated/image-scripts.json');
bundleTexts('compiler/prefetch/scripts', '.sh', 'generated/prefetch-scripts.json');
bundleTexts('compiler/prefetch/scripts', '.py', 'generated/prefetch-python.json');
bundleTexts('programs/prefetch', '.cjs', 'generated/prefetch-launcher.json');

// Compiling the schema now saves every build the time that ajv would take for it.
const ajv = new Ajv({ code: { source: true, esm: true } }).addSchema(LOCK_SCHEMA, 'lock');
writeFileSync('generated/lock-validator.js', standaloneCode(ajv, { validate: 'lock' }));
writeFileSync('generated/lock-validator.d.ts', "export const validate: import('ajv').ValidateFunction;\n");
