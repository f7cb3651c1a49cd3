import { shellQuote } from '../../recipes/expand/shell';
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { debianRepository } from './debian-apks';
import { down, exitOnError, up, withSandbox } from './sandbox';

async function main([action, program, ...args]: string[]): Promise<void> {
  if (action === 'up') {
    for (const [name, value] of Object.entries<string>({ ...(await up()) }))
      console.log(`export ${name}=${shellQuote(value)}`);
  } else if (action === 'down') {
    await down();
  } else if (action === 'apks' && program) {
    cpSync(debianRepository(), program, { recursive: true });
  } else if (action === 'run' && program) {
    const { status } = await withSandbox((sandbox) =>
      spawnSync(program, args, { stdio: 'inherit', env: { ...process.env, ...sandbox } }),
    );
    process.exitCode = status ?? 1;
  } else {
    throw new Error('usage: npm run -s sandbox -- up | down | apks FOLDER | run COMMAND...');
  }
}

main(process.argv.slice(2)).catch(exitOnError);
