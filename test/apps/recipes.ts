import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from '../../scripts/project.ts';

const PAGE = readFileSync(join(PROJECT, 'docs', 'applications.md'), 'utf8');

/** The two blocks under a heading of the page's recipes, for a real branch, and the ports that they name. */
export function recipeFor(heading, branch) {
  const sections = PAGE.split(/^## Recipes$/m)[1].split(/^### /m);
  const section = sections.find((each) => each.startsWith(`${heading}\n`)) ?? '';
  const blocks = [...section.replaceAll('https://apps.example', branch).matchAll(/```sh\n(.*?)```/gs)];
  if (blocks.length !== 2) throw new Error(`The recipe "${heading}" must have two sh blocks.`);
  const [server, user] = blocks.map(([, block]) => block);
  const [, path, upstreamPort, localPort] =
    /admin publish (\S+) .*127\.0\.0\.1:(\d+).* --local-port (\d+)/.exec(server);
  return { server, user, path, upstreamPort: Number(upstreamPort), localPort: Number(localPort) };
}
