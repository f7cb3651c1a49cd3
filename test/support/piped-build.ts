import { temporary } from './files';
import { execute, succeed } from './process';

export async function pipeIntoBuildctl(command, root, flags) {
  const out = temporary();
  const { bytes } = await succeed(command, ['llb', ...flags], { cwd: root });
  return {
    out,
    ...(await execute('buildctl', ['build', '--local=context=.', `--output=type=local,dest=${out}`], {
      cwd: root,
      input: bytes,
    })),
  };
}
