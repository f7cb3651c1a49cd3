// One bundle has several roles, and loads only the one that it is started in.
async function main(args: string[]): Promise<void> {
  if (args[0] === '--helper') return (await import('./helpers/main')).runHelper(args.slice(1));
  if (args.length === 0 && process.env.BUILDKIT_SESSION_ID !== undefined)
    return (await import('./frontend/main')).runFrontend();
  return (await import('./cli/main')).runCommand(args);
}

void main(process.argv.slice(2));
