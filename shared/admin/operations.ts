import { z } from 'zod';
import { RESERVED_PATH } from '../branch/operations.ts';
import type { Operation } from '../http/client.ts';
import { bundleSchema, operation } from '../office/operations.ts';
import {
  durationSchema,
  handleSchema,
  hashSchema,
  offerSchema,
  reasonSchema,
  resourceSchema,
  rightSchema,
} from '../office/request.ts';
import { auditRowSchema } from './audit.ts';
import { listedServiceSchema } from './directory.ts';
import type { AdminArea } from './rights.ts';
import { routeSchema } from './routes.ts';

/** An operation that needs a right to administer. Its request carries the chain that proves it. */
export interface AdminOperation<Input, Output> extends Operation<{ chain: string; input: Input }, Output> {
  /** `any` is for what every administrator needs to know. */
  readonly area: AdminArea | 'any';
  readonly action: 'read' | 'write';
}

function needing(area: AdminArea | 'any', action: 'read' | 'write') {
  return <Input, Output>(
    name: string,
    input: z.ZodType<Input>,
    output: z.ZodType<Output>,
  ): AdminOperation<Input, Output> => ({
    ...operation(`${RESERVED_PATH}admin/${name}`, z.object({ chain: bundleSchema, input }), output),
    area,
    action,
  });
}

const nothing = z.object({});
const services = z.array(listedServiceSchema).min(1).max(8);

export const ADMIN_ADMIT = needing('services', 'write')('admit', z.object({ services }), nothing);
export const ADMIN_RETIRE = needing('services', 'write')(
  'retire',
  z.object({ urls: z.array(z.string()).max(8), reason: reasonSchema }),
  nothing,
);
export const ADMIN_REKEY = needing('services', 'write')(
  'rekey',
  z.object({ url: z.string(), key: hashSchema }),
  nothing,
);

export const personSchema = z.object({
  handle: handleSchema,
  name: reasonSchema.min(1).max(200),
  groups: z.array(handleSchema).max(64),
});
export type NewPerson = z.infer<typeof personSchema>;

/** Someone who has joined already gets their groups, and an invitation only where `again` asks for one. */
export const ADMIN_INVITE = needing('people', 'write')(
  'invite',
  z.object({ people: z.array(personSchema).max(200), again: z.boolean() }),
  z.array(z.object({ handle: z.string(), link: z.string().optional(), problem: z.string().optional() })),
);
export const ADMIN_REMOVE = needing('people', 'write')(
  'remove',
  z.object({ handle: handleSchema, reason: reasonSchema }),
  z.object({ certs: z.array(hashSchema), affected: z.array(z.string()) }),
);
export const ADMIN_GROUP = needing('people', 'write')(
  'group',
  z.object({ group: handleSchema, member: handleSchema, isIn: z.boolean(), reason: reasonSchema }),
  nothing,
);
export const ADMIN_NAMES = needing('any', 'read')(
  'names',
  nothing,
  z.object({
    people: z.array(
      personSchema.extend({ name: z.string(), groups: z.array(z.string()), keys: z.array(hashSchema) }),
    ),
    groups: z.array(z.string()),
  }),
);

export const storedRuleSchema = offerSchema
  .extend({ group: handleSchema })
  .refine(
    ({ approvers, needed }) => needed <= approvers.length,
    'more approvals are needed than there are approvers',
  );
export const ADMIN_RULES = needing('rules', 'read')(
  'rules',
  nothing,
  z.array(storedRuleSchema.safeExtend({ id: z.string(), inFile: z.boolean() })),
);
export const ADMIN_ADD_RULE = needing('rules', 'write')(
  'add-rule',
  storedRuleSchema,
  z.object({ id: z.string() }),
);
export const ADMIN_REMOVE_RULE = needing('rules', 'write')(
  'remove-rule',
  z.object({ id: z.string() }),
  nothing,
);
export const ADMIN_APPOINT = needing('rules', 'write')(
  'appoint',
  rightSchema.extend({
    names: z.array(handleSchema).min(1).max(64),
    needed: z.number().int().min(1),
    duration: durationSchema,
    office: hashSchema,
  }),
  z.object({ id: hashSchema, until: z.number() }),
);
export const ADMIN_REVOKE = needing('rules', 'write')(
  'revoke',
  z.object({
    id: z.string().regex(/^[0-9a-f]{8,64}$/, 'give at least 8 digits of its id'),
    reason: reasonSchema,
  }),
  z.object({ certs: z.array(hashSchema) }),
);

export const ADMIN_ROUTES = needing('resources', 'read')(
  'routes',
  nothing,
  z.array(
    z.object({ resource: z.string(), title: z.string(), serves: z.string(), actions: z.array(z.string()) }),
  ),
);
export const ADMIN_PUBLISH = needing('resources', 'write')('publish', routeSchema, nothing);
export const ADMIN_UNPUBLISH = needing('resources', 'write')(
  'unpublish',
  z.object({ resource: resourceSchema }),
  nothing,
);
/** At headquarters: lets offices hand a right out. */
export const ADMIN_OFFER = needing('rules', 'write')(
  'offer',
  rightSchema.extend({ duration: durationSchema }),
  nothing,
);

export const PLACEMENTS = ['provisioned', 'corporate', 'referenced'] as const;
export const ADMIN_PUT_POLICY = needing('policies', 'write')(
  'put-policy',
  z.object({ xml: z.string(), placement: z.enum(PLACEMENTS) }),
  z.object({ id: z.string() }),
);
export const ADMIN_REMOVE_POLICY = needing('policies', 'write')(
  'remove-policy',
  z.object({ id: z.string() }),
  nothing,
);
export const ADMIN_POLICIES = needing('policies', 'read')(
  'policies',
  nothing,
  z.array(z.object({ id: z.string(), description: z.string(), placement: z.enum(PLACEMENTS) })),
);

export const accessSchema = z.object({
  resource: z.string(),
  actions: z.array(z.string()),
  until: z.number(),
  /** The grant that ends the chain, and who handed the right on, from the top. */
  grant: z.string(),
  via: z.array(z.string()),
});
export const holderSchema = z.object({
  handle: z.string(),
  name: z.string(),
  key: hashSchema,
  access: z.array(accessSchema),
});
export type Holder = z.infer<typeof holderSchema>;

/** At an office: what its people can prove, on or below a resource. */
export const ADMIN_HOLDERS = needing('audit', 'read')(
  'holders',
  z.object({ resource: resourceSchema.optional(), person: z.string().optional() }),
  z.array(holderSchema),
);

/** At corporate: the places and actions that administrators' policies name. */
export const ADMIN_POLICY_SCOPE = needing('audit', 'read')(
  'policy-scope',
  nothing,
  z.object({ resources: z.array(z.string()), actions: z.array(z.string()) }),
);
/** At corporate: what those policies say to each attempt. */
export const ADMIN_EVALUATE = needing('audit', 'read')(
  'evaluate',
  z.array(z.object({ subject: hashSchema, resource: resourceSchema, action: z.string() })).max(1000),
  z.array(z.object({ decision: z.string(), policy: z.string().optional() })),
);
export const pendingSchema = z.object({
  address: z.string(),
  since: z.number(),
  problem: z.string().optional(),
});
export const ADMIN_PENDING = needing('any', 'read')('pending', nothing, z.array(pendingSchema));

export const statusSchema = z.object({
  version: z.string(),
  storage: z.enum(['sqlite', 'postgresql']),
  time: z.number(),
  /** Counts, such as the policies that it holds and what waits in its outboxes. */
  figures: z.record(z.string(), z.number()),
  heardAt: z.number().optional(),
  problem: z.string().optional(),
});
export const ADMIN_STATUS = needing('audit', 'read')('status', nothing, statusSchema);
export const ADMIN_KNOWS_REVOKED = needing('any', 'read')(
  'knows-revoked',
  z.object({ certs: z.array(hashSchema).max(10_000) }),
  z.object({ knowsAll: z.boolean() }),
);

/** The logs that a service holds. First it forwards what corporate lacks, and `forwarded` is how far that got. */
export const ADMIN_LOGS = needing('audit', 'read')(
  'logs',
  nothing,
  z.object({ logs: z.array(z.string()), own: z.string(), forwarded: z.number() }),
);
export const ADMIN_LOG_PAGE = needing('audit', 'read')(
  'log-page',
  z.object({ log: z.string(), after: z.number().int() }),
  z.array(auditRowSchema),
);
/** The newest entries that hold all of the words. */
export const ADMIN_SEARCH_LOG = needing('audit', 'read')(
  'search-log',
  z.object({
    words: z.array(z.string().max(2048)).max(16),
    since: z.number().int(),
    limit: z.number().int().min(1).max(5000),
  }),
  z.array(auditRowSchema),
);

/** A service hands corporate the next rows of its log, and hears how many corporate has. */
export const FORWARD_LOG = operation(
  `${RESERVED_PATH}audit`,
  z.object({ log: z.string(), rows: z.array(auditRowSchema) }),
  z.object({ has: z.number() }),
);
