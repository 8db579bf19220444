import { z } from 'zod';
import type { Operation } from '../../http/client.ts';
import type { AdminArea } from '../../organisation/administration.ts';
import {
  durationSchema,
  handleSchema,
  hashSchema,
  reasonSchema,
  resourceSchema,
  rightSchema,
} from '../../organisation/fields.ts';
import { PERSON_STATUSES } from '../../organisation/people.ts';
import { offerSchema } from '../../organisation/request.ts';
import { accessRowSchema, effectSchema, effectsSchema } from '../../organisation/rows.ts';
import { foundSchema, RESERVED_PATH } from '../branch/operations.ts';
import { bundleSchema, operation } from '../operation.ts';
import { auditRowSchema } from './audit.ts';
import { listedServiceSchema } from './directory.ts';
import { routeSchema } from './routes.ts';

/** An operation that needs a right to administer. Its request carries the chain that proves it. */
export interface AdminOperation<Input, Output> extends Operation<{ chain: string; input: Input }, Output> {
  /** `any` is for what every administrator needs to know. */
  readonly area: AdminArea | 'any';
  readonly action: 'read' | 'write';
  /** Where the same request is answered with nothing changed. A path of its own, so that no older service takes it for real. */
  readonly previewPath?: string;
  /** Set where it needs the right to write, and changes nothing. */
  readonly isQuestion?: boolean;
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

/** A change that can be previewed. */
function changing(area: AdminArea) {
  return <Input, Output>(
    name: string,
    input: z.ZodType<Input>,
    output: z.ZodType<Output>,
  ): AdminOperation<Input, Output> => ({
    ...needing(area, 'write')(name, input, output),
    previewPath: `${RESERVED_PATH}admin/preview/${name}`,
  });
}

/** Asks an office what a change that is made elsewhere does to its people. */
function foreseeing(area: AdminArea) {
  return <Input>(name: string, input: z.ZodType<Input>): AdminOperation<Input, ChangeOutcome> => ({
    ...needing(area, 'write')(name, input, outcome),
    isQuestion: true,
  });
}

const nothing = z.object({});
/** Who gains and loses what, and the certs that the change took back. */
const outcome = z.object({ effects: effectsSchema, certs: z.array(hashSchema).default([]) });
export type ChangeOutcome = z.infer<typeof outcome>;
/** A person or a group as someone typed it: a handle, in any letter case. */
const typedName = z.string().min(1).max(200);
const fullName = reasonSchema.min(1).max(200);
const emailSchema = z
  .string()
  .max(254)
  .regex(/^[^\s@]+@[^\s@]+$/, 'write it like name@example.com');
const services = z.array(listedServiceSchema).min(1).max(8);

export const ADMIN_ADMIT = needing('services', 'write')('admit', z.object({ services }), nothing);
export const ADMIN_RETIRE = changing('services')(
  'retire',
  z.object({ urls: z.array(z.string()).max(8), reason: reasonSchema }),
  nothing,
);
export const ADMIN_REKEY = needing('services', 'write')(
  'rekey',
  z.object({ url: z.string(), key: hashSchema }),
  nothing,
);

export const ADMIN_RETIREMENT_EFFECTS = foreseeing('services')(
  'retirement-effects',
  z.object({ url: z.string() }),
);

export const personSchema = z.object({
  handle: handleSchema,
  name: fullName,
  email: emailSchema.optional(),
  groups: z.array(handleSchema).max(64),
});

export type NewPerson = z.infer<typeof personSchema>;

const invitedSchema = z.object({
  handle: z.string(),
  link: z.string().optional(),
  problem: z.string().optional(),
  /** `again`: an earlier invitation has ended. `rehired`: they had been removed. `reused`: the handle was that of someone who never joined. */
  note: z.enum(['again', 'rehired', 'reused']).optional(),
  effects: z.array(effectSchema).optional(),
});

export type Invited = z.infer<typeof invitedSchema>;

/**
 * Someone who has joined already gets their groups, and an invitation only where `again` asks for one.
 * With `rehire`, a leaver's handle and full name, or their handle and `again`, invite that leaver back.
 */
export const ADMIN_INVITE = changing('people')(
  'invite',
  z.object({ people: z.array(personSchema).max(200), again: z.boolean(), rehire: z.boolean().optional() }),
  z.array(invitedSchema),
);

const arrivalSchema = personSchema.extend({
  keys: z.array(hashSchema).max(64),
  isSuspended: z.boolean(),
  formerly: z.array(z.string().max(200)).min(1).max(100),
  formerGroups: z.array(z.string().max(200)).max(2000),
  /** What their keys have signed so far. It must not come back to life under the new office. */
  signed: z.array(hashSchema),
});

export type Arrival = z.infer<typeof arrivalSchema>;

/** `arrival` is what another office needs to take the person in. */
export const ADMIN_REMOVE = changing('people')(
  'remove',
  z.object({
    handle: typedName,
    reason: reasonSchema,
    movedTo: z.object({ office: hashSchema, id: handleSchema }).optional(),
  }),
  outcome.extend({ affected: z.array(z.string()), arrival: arrivalSchema.optional() }),
);

export const ADMIN_ARRIVE = changing('people')(
  'arrive',
  arrivalSchema,
  outcome.extend({ id: handleSchema, link: z.string().optional() }),
);

export const ADMIN_RENAME = changing('people')(
  'rename',
  z.object({
    handle: typedName,
    to: handleSchema.optional(),
    name: fullName.optional(),
    email: emailSchema.optional(),
  }),
  outcome.extend({ handle: z.string(), name: z.string().optional() }),
);

export const ADMIN_SUSPEND = changing('people')(
  'suspend',
  z.object({ handle: typedName, isSuspended: z.boolean(), reason: reasonSchema }),
  outcome.extend({ handle: z.string(), changed: z.boolean() }),
);

export const ADMIN_GROUP = changing('people')(
  'group',
  z.object({ group: typedName, member: typedName, isIn: z.boolean(), reason: reasonSchema }),
  outcome.extend({
    isNewGroup: z.boolean().optional(),
    /** After a removal: the groups through which they are still in it. */
    through: z.array(z.string()).default([]),
  }),
);

export const ADMIN_NAMES = needing('any', 'read')(
  'names',
  nothing,
  z.object({
    people: z.array(
      personSchema.extend({
        name: z.string(),
        groups: z.array(z.string()),
        keys: z.array(hashSchema),
        status: z.enum([...PERSON_STATUSES, 'lapsed']).optional(),
      }),
    ),
    groups: z.array(z.string()),
  }),
);

/** Who has a handle. `problem` says why nobody does, and `history` what became of whoever did. */
export const ADMIN_FIND = needing('any', 'read')(
  'find',
  z.object({ name: typedName }),
  z.object({
    found: z.object({ kind: z.enum(['person', 'group']), id: z.string(), handle: z.string() }).optional(),
    problem: z.string().optional(),
    history: z.string().optional(),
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
export type ListedRule = z.infer<typeof ADMIN_RULES.output>[number];

export const ADMIN_ADD_RULE = changing('rules')(
  'add-rule',
  storedRuleSchema,
  outcome.extend({
    id: z.string(),
    replaced: z.boolean().optional(),
    looser: ADMIN_RULES.output.default([]),
    /** Set where too few of its approvers hold the right. */
    lacksApprovers: z.boolean().optional(),
  }),
);

export const ADMIN_REMOVE_RULE = changing('rules')(
  'remove-rule',
  z.object({ id: z.string(), endGrants: z.boolean().optional() }),
  outcome.extend({ remaining: z.array(accessRowSchema).default([]) }),
);

const appointmentSchema = rightSchema.extend({
  names: z.array(handleSchema).min(1).max(64),
  needed: z.number().int().min(1),
  duration: durationSchema,
  office: hashSchema,
});

export type AppointmentInput = z.infer<typeof appointmentSchema>;

export const ADMIN_APPOINT = changing('rules')(
  'appoint',
  appointmentSchema,
  outcome.extend({ id: hashSchema, until: z.number() }),
);

/** What an appointment that headquarters signs does. */
export const ADMIN_APPOINTMENT_EFFECTS = foreseeing('rules')('appointment-effects', appointmentSchema);

export const ADMIN_REVOKE = changing('rules')(
  'revoke',
  z.object({
    id: z.string().regex(/^[0-9a-f]{8,64}$/, 'give at least 8 digits of its id'),
    reason: reasonSchema,
  }),
  outcome.extend({ found: z.array(hashSchema).optional() }),
);

export const ADMIN_HAND_OVER = changing('rules')(
  'hand-over',
  z.object({ from: typedName, to: typedName }),
  outcome.extend({
    appointments: z.array(z.string()),
    rules: z.array(z.string()),
    /** How many grants and team memberships wait to be adopted. */
    held: z.number(),
    /** What stays with them, and why. */
    left: z.array(z.string()),
  }),
);

export const ADMIN_REQUESTS = needing('audit', 'read')(
  'requests',
  nothing,
  z.array(
    rightSchema.extend({
      id: z.string(),
      requester: z.string(),
      name: z.string(),
      createdAt: z.number(),
      lapsesAt: z.number().optional(),
      needed: z.number(),
      approvedBy: z.array(z.string()),
      waitsFor: z.array(z.string()),
      /** Why nobody can decide it. */
      problem: z.string().optional(),
    }),
  ),
);

export const ADMIN_ROUTES = needing('resources', 'read')(
  'routes',
  nothing,
  z.array(
    z.object({ resource: z.string(), title: z.string(), serves: z.string(), actions: z.array(z.string()) }),
  ),
);
export const ADMIN_LOOK_UP = needing('any', 'read')(
  'look-up',
  z.object({ resource: resourceSchema }),
  foundSchema.extend({ elsewhere: z.array(resourceSchema) }),
);

/** Whom the grants and policies that exist already let into something new. */
export const ADMIN_PUBLICATION_EFFECTS = foreseeing('resources')(
  'publication-effects',
  z.object({ resource: resourceSchema }),
);

export const ADMIN_PUBLISH = changing('resources')(
  'publish',
  routeSchema,
  z.object({ changed: z.boolean().optional() }),
);

/** A second call with `isSwept` tells the branch that the grants have ended, so that the path is free. */
export const ADMIN_UNPUBLISH = changing('resources')(
  'unpublish',
  z.object({ resource: resourceSchema, isSwept: z.boolean().optional() }),
  z.object({ except: z.array(resourceSchema).default([]) }),
);

/** A resource and all below it, less the routes in `except`. */
const areaSchema = z.object({ resource: resourceSchema, except: z.array(resourceSchema) });
export type Area = z.infer<typeof areaSchema>;

export function isInArea({ resource: top, except }: Area, resource: string): boolean {
  return resource.startsWith(top) && !except.some((kept) => resource.startsWith(kept));
}

/** At an office or headquarters: ends the grants, rules and requests for what was unpublished. `permits` go with them. */
export const ADMIN_END_GRANTS = changing('resources')(
  'end-grants',
  areaSchema.extend({ permits: z.array(z.string()) }),
  outcome.extend({ rules: z.array(z.string()), inFile: z.array(z.string()) }),
);

/** At corporate: removes the policies that permit there and nowhere else. `others` permit elsewhere too. */
export const ADMIN_END_PERMITS = changing('resources')(
  'end-permits',
  areaSchema,
  z.object({ ended: z.array(z.string()), others: z.array(z.string()) }),
);

/** At headquarters: lets offices hand a right out. */
export const ADMIN_OFFER = changing('rules')(
  'offer',
  rightSchema.extend({ duration: durationSchema }),
  nothing,
);

export const PLACEMENTS = ['provisioned', 'corporate', 'referenced'] as const;
/** The policies in force that a change touches. One with no `xml` goes. */
const policyChanges = z.array(z.object({ id: z.string(), xml: z.string().optional() }));

export type PolicyChanges = z.infer<typeof policyChanges>;

const revisionSchema = z.object({
  id: z.string().default(''),
  replaced: z.boolean().default(false),
  changes: policyChanges.default([]),
});

export type Revision = z.infer<typeof revisionSchema>;

export const ADMIN_PUT_POLICY = changing('policies')(
  'put-policy',
  z.object({ xml: z.string(), placement: z.enum(PLACEMENTS) }),
  revisionSchema,
);
export const ADMIN_REMOVE_POLICY = changing('policies')(
  'remove-policy',
  z.object({ id: z.string() }),
  revisionSchema,
);
export const ADMIN_POLICY_EFFECTS = foreseeing('policies')(
  'policy-effects',
  z.object({ changes: policyChanges }),
);

/** An office asks corporate for the policies in force, unless it has this version. With `wait`, the answer comes on a change. */
export const POLICY_COPY = operation(
  `${RESERVED_PATH}policies`,
  z.object({ version: z.number(), wait: z.boolean() }),
  z.object({ version: z.number(), policies: z.array(z.string()).optional() }),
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
export type ListedHolder = z.infer<typeof holderSchema>;

/** At an office: every way in of its people, and every ban on them. `missing` names the services that it lacks news from. */
export const ADMIN_ACCESS = needing('audit', 'read')(
  'access',
  z.object({ resource: resourceSchema.optional(), person: z.string().optional() }),
  z.object({ rows: z.array(accessRowSchema), people: z.number(), missing: z.array(z.string()) }),
);

/** At an office: the chains alone, for callers that add corporate's answers themselves. */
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
