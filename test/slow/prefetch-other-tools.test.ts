import { pipImages } from '../sandbox/stand-ins';
import { nodeImages, nodeProject, toolOf } from '../support/node-projects';
import { testPrefetch } from '../support/prefetch';
import { pythonProject } from '../support/python-projects';

for (const title of ['pnpm8', 'pnpm10', 'yarn1', 'yarn4'])
  testPrefetch(toolOf(title), nodeImages, () => nodeProject(title), { title });
for (const tool of ['uv', 'poetry']) testPrefetch(tool, pipImages, () => pythonProject(tool));
