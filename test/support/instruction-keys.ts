import { BUNDLE } from './cli';
import { hash } from './files';
import { succeed } from './process';

/**
 * For each instruction of a target, a hash of its op and of all ops before it. An upload counts by its content, and
 * a helper by what it writes, so those ops are left out.
 */
export async function instructionKeys(root, target, program = BUNDLE) {
  const flags = ['--json', '--target-platform=linux/amd64', '--build-arg=BUILDKIT_SYNTAX=pkgsmith:1'];
  const { stdout } = await succeed(process.execPath, [program, 'llb', '-t', target, ...flags], { cwd: root });
  const [keys, instructions] = [new Map(), {}];
  for (const { digest, name = '', op } of JSON.parse(stdout)) {
    const text = JSON.stringify(op).replace(/sha256:\w{64}/g, (input) => keys.get(input) ?? input);
    keys.set(digest, /"local:\/\/|"--helper"/.test(text) ? 'content' : hash('sha256', text));
    if (/ \d+\/\d+\] /.test(name)) instructions[name.replace(/\] .*/, ']')] = keys.get(digest);
  }
  return instructions;
}
