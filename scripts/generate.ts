// Writes generated/: the protocol's descriptor and types.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { loadSync } from 'protobufjs';

const protocol = 'proto/gateway.proto';
const typeGenerator = require.resolve('@grpc/proto-loader/build/bin/proto-loader-gen-types.js');

rmSync('generated', { recursive: true, force: true });
const flags = ['--longs=Number', '--defaults', '--keepCase', '--outDir=generated/types'];
execFileSync(process.execPath, [typeGenerator, ...flags, protocol], { stdio: 'inherit' });
const messages = readdirSync('generated/types/buildkit').map((file) => file.replace(/\.ts$/, ''));
const exportLines = messages.map((name) => `export type * from './types/buildkit/${name}';\n`);
writeFileSync('generated/messages.ts', exportLines.join(''));
writeFileSync('generated/descriptor.json', JSON.stringify(loadSync(protocol).toJSON()));
