import type { z } from 'zod';
import { publicationEffects, publishRoute, unpublish } from '../../shared/api/admin/actions.ts';
import { type AdminClient, silentAmong } from '../../shared/api/admin/client.ts';
import { ADMIN_ROUTES } from '../../shared/api/admin/operations/resources.ts';
import { CATEGORIES } from '../../shared/api/branch/categories.ts';
import { hasCode, ProcuraError } from '../../shared/base/errors.ts';
import { listInWords } from '../../shared/base/text.ts';
import { foldResource } from '../../shared/organisation/spelling.ts';
import { isOutage } from '../../wallet/office/outbox.ts';
import { type ChangeOptions, repeated } from '../options.ts';
import { EXIT, table } from '../output.ts';
import type { AdminContext } from './context.ts';

interface PublishOptions extends ChangeOptions {
  title?: string;
  description?: string;
  kind?: string;
  upstream?: string;
  folder?: string;
  listed?: boolean;
  method?: string[];
  operation?: string[];
  header?: string[];
}

const KINDS = listInWords(CATEGORIES, 'disjunction');

function pairsOf(flag: string, items: readonly string[] | undefined): Record<string, string> | undefined {
  const pairOf = (item: string): [string, string] => {
    const at = item.indexOf('=');
    if (at < 1) throw new ProcuraError('bad-input', `Write ${flag} as NAME=VALUE.`);
    return [item.slice(0, at).trim(), item.slice(at + 1).trim()];
  };
  return items && Object.fromEntries(items.map(pairOf));
}

type Published = z.infer<typeof ADMIN_ROUTES.output>[number];

/** What people see of a resource stays as it was `before` unless it is given again. An empty value clears it. */
function routeOf(
  path: string,
  { title, description, kind, upstream, folder, listed, method, operation, header }: PublishOptions,
  before: Published | undefined,
): object {
  if (!upstream === !folder)
    throw new ProcuraError(
      'bad-input',
      'Give either --upstream with the address of an application, or --folder.',
    );
  const category = CATEGORIES.find((known) => known === (kind ?? before?.category)?.trim().toLowerCase());
  if (kind?.trim() && !category)
    throw new ProcuraError('bad-input', `"${kind}" is not a kind of resource. Give --kind ${KINDS}.`);
  const placed = {
    path,
    title: (title ?? before?.title)?.trim() || decodeURIComponent(path.split('/').at(-2) || 'Home'),
    description: (description ?? before?.description)?.trim() || undefined,
    category,
  };
  const http = {
    methods: pairsOf('--method', method),
    operations: pairsOf('--operation', operation),
    headers: pairsOf('--header', header),
  };
  if (folder && Object.values(http).some(Boolean))
    throw new ProcuraError('bad-input', '--method, --operation and --header go with --upstream.');
  return folder
    ? { kind: 'folder', ...placed, directory: folder, listed }
    : { kind: 'http', ...placed, upstream, ...http };
}

/** What a resource's branch serves. Nothing, for someone who may not list that. */
function publishedBeside(client: AdminClient, resource: string): Promise<Published[] | undefined> {
  return client.call(client.service('branch', resource), ADMIN_ROUTES, {}).catch((error: unknown) => {
    // Any other failure would have the title reset, as if nothing were published.
    if (!(error instanceof ProcuraError) || isOutage(error)) throw error;
    return undefined;
  });
}

/** What is published at the same address in another spelling. */
function lookalikeOf(resource: string, routes: readonly Published[] = []): string | undefined {
  return routes
    .map((route) => route.resource)
    .find((other) => other !== resource && foldResource(other) === foldResource(resource));
}

export function addResourceCommands(admin: AdminContext): void {
  admin
    .changeCommand(
      'publish <url>',
      'put an application or a folder behind a branch',
      'publish /wiki --upstream http://127.0.0.1:8080 --title Wiki',
    )
    .option('--upstream <url>', 'an HTTP or SOAP application, as the branch reaches it')
    .option('--folder <dir>', "a folder on the branch's machine, such as files/reports")
    .option('--title <text>', 'what people see it as')
    .option('--description <text>', 'a sentence on what it holds, which every member can read')
    .option('--kind <kind>', `what sort of thing it is: ${KINDS}`)
    .option('--listed', 'show the names at the top of the folder to people who have no access')
    .option(
      '--method <map>',
      'the action that a method needs, such as "POST /git-upload-pack=read"',
      repeated,
    )
    .option('--operation <map>', 'the action that a SOAP operation needs, such as GetQuote=read', repeated)
    .option('--header <map>', 'a header for the application, such as "X-User={user}"', repeated)
    .action((url: string, options: PublishOptions) =>
      admin.change(options, async (client) => {
        const resource = client.resource(url);
        const routes = await publishedBeside(client, resource);
        const lookalike = lookalikeOf(resource, routes);
        const before = routes?.find((route) => route.resource === resource);
        const { changed = false, elsewhere } = await publishRoute(
          client,
          client.service('branch', resource),
          routeOf(new URL(resource).pathname, options, before),
        );
        return {
          ...(await publicationEffects(client, resource, changed)),
          value: { resource, changed },
          done: [
            changed
              ? `Changed ${resource}.`
              : `Published ${resource}. Say who can get it with "procura admin rule add".`,
          ],
          notes: [
            ...(changed
              ? [
                  'Whoever has access keeps it. For something new at this path, run "procura admin unpublish" first.',
                ]
              : []),
            ...(changed && !routes
              ? [
                  'You may not list what is published, so a --title, --kind or --description that you left out is reset.',
                ]
              : []),
            ...(lookalike
              ? [
                  `${lookalike} is spelt almost the same, and is a separate resource. A ban on either covers both.`,
                ]
              : []),
            ...elsewhere.map(
              (other) =>
                `Some or all of the same is also published at ${other}. A ban there does not hold here: "procura admin policy list" shows them.`,
            ),
          ],
        };
      }),
    );
  admin
    .changeCommand(
      'unpublish <url>',
      'stop serving it, and end the grants, rules and permits for it',
      'unpublish /wiki',
      { asks: true },
    )
    .action((url: string, options: ChangeOptions) =>
      admin.change(
        options,
        async (client) => {
          let resource = client.resource(url);
          const { removed, left, ...changed } = await unpublish(client, resource).catch(
            async (error: unknown) => {
              const lookalike =
                hasCode(error, 'not-found') && lookalikeOf(resource, await publishedBeside(client, resource));
              if (!lookalike) throw error;
              return unpublish(client, (resource = lookalike));
            },
          );
          const notes = [
            ...(removed.length > 0
              ? [`These rules and permits go with it: ${listInWords(removed)}. Bans stay.`]
              : []),
            ...(left.length > 0
              ? [
                  `These also cover other places, or are in a configuration file, so change them yourself: ${listInWords(left)}.`,
                ]
              : []),
            ...(changed.missing.length > 0
              ? [
                  'Run this again when every service is up. Until then nothing else can be published at this path.',
                ]
              : []),
          ];
          if (changed.missing.length > 0 && !client.dryRun) process.exitCode = EXIT.refused;
          return {
            ...changed,
            notes,
            value: { resource, removed, left },
            question: `Unpublish ${resource}, and end all access to it for good?`,
            done: [`${resource} is no longer served.`],
          };
        },
        { asks: true },
      ),
    );

  admin.command('resources', 'list what the branches serve', 'resources').action(() =>
    admin.withClient(async (client) => {
      const answers = await client.callEach(client.services('branch'), ADMIN_ROUTES, {});
      const routes = answers.flatMap(({ output = [] }) => output);
      admin.out.show(
        routes,
        routes.length > 0
          ? table(
              routes.map(({ resource, title, actions, serves }) => [
                resource,
                title,
                actions.join(','),
                serves,
              ]),
            )
          : ['Nothing is published.'],
      );
      admin.noteMissing(silentAmong(answers));
    }),
  );
}
