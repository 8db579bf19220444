import { z } from 'zod';
import { unique } from '../../base/collections.ts';
import { ACTION_PATTERN } from '../../spki/right.ts';
import { SECURITY_MODES } from '../../ws/modes.ts';
import { CATEGORIES } from '../branch/categories.ts';
import { soapOperationSchema } from '../branch/operations.ts';
import { peerSchema } from '../peers.ts';

const placed = {
  path: z.string().regex(/^\/(?!\.procura)/, 'start it with "/", outside /.procura'),
  title: z.string(),
  description: z.string().max(300, 'keep it to 300 characters').optional(),
  category: z.enum(CATEGORIES, `choose one of ${CATEGORIES.join(', ')}`).optional(),
};
const actionSchema = z.string().regex(ACTION_PATTERN, 'an action is one word, such as read');
const upstreamSchema = z
  .url({ protocol: /^https?$/ })
  .regex(/^[^?#@]+$/, 'leave out any user name, query and fragment');

const folderRouteSchema = z.strictObject({
  ...placed,
  kind: z.literal('folder'),
  directory: z.string(),
  /** Whether members who have no access may see the names at the top of the folder. */
  listed: z.boolean().default(false),
});

const httpRouteSchema = z.strictObject({
  ...placed,
  kind: z.literal('http'),
  upstream: upstreamSchema,
  /** From `METHOD`, or `METHOD /end/of/path`, to the action that it needs. */
  methods: z
    .record(z.string().regex(/^[A-Z-]+( \/\S+)?$/, 'write METHOD, or METHOD /end/of/path'), actionSchema)
    .default({}),
  /** For a SOAP application: from the element in the Body to the action that it needs. */
  operations: z.record(z.string(), actionSchema).optional(),
  /** Set on every request. `{user}` stands for the caller's handle. */
  headers: z
    .record(z.string().regex(/^[\w-]+$/), z.string().regex(/^[ -~]*$/, 'use printable ASCII'))
    .default({}),
});

const soapRouteSchema = z.strictObject({
  ...placed,
  kind: z.literal('soap'),
  upstream: peerSchema,
  /** In place of the branch's own `security`. */
  security: z.array(z.enum(SECURITY_MODES)).min(1).optional(),
  namespace: z.string(),
  operations: z.array(soapOperationSchema),
});

/** What a branch serves at one path. */
export const routeSchema = z.discriminatedUnion('kind', [
  folderRouteSchema,
  httpRouteSchema,
  soapRouteSchema,
]);
export type Route = z.infer<typeof routeSchema>;
export type HttpRoute = z.infer<typeof httpRouteSchema>;

/** Every action that a request to the route can need. */
export function actionsOfRoute(route: Route): string[] {
  if (route.kind === 'soap') return unique(route.operations.map(({ action }) => action));
  const named =
    route.kind === 'http' ? [route.methods, route.operations ?? {}].flatMap(Object.values<string>) : [];
  return unique(['read', 'write', ...named]);
}

/** The folder or the application behind a route. */
export function servedBy(route: Route): string {
  if (route.kind === 'folder') return route.directory;
  return route.kind === 'http' ? route.upstream : route.upstream.url;
}
