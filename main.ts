// One program has several roles, and loads only the one that it is started in.
import { loadChunk, saveCodeCaches } from './image/chunks';

async function main(args: string[]): Promise<void> {
  const started = performance.now();
  if (args[0] === '--helper')
    return loadChunk<typeof import('./programs/main')>('programs/main').runHelper(args.slice(1));
  if (args[0] === '--prepare-image') return saveCodeCaches(args.length > 1 ? args.slice(1) : undefined);
  if (args.length === 0 && process.env.BUILDKIT_SESSION_ID !== undefined)
    return loadChunk<typeof import('./frontend/main')>('frontend/main').runFrontend(started);
  return loadChunk<typeof import('./cli/main')>('cli/main').runCommand(args);
}

void main(process.argv.slice(2));
