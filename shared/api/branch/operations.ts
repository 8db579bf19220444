import { z } from 'zod';
import { hashSchema, resourceSchema } from '../../organisation/fields.ts';
import type { OperationDescription } from '../../ws/wsdl.ts';
import type { XmlName } from '../../xml/namespaces.ts';
import { bundleSchema, operation } from '../operation.ts';
import { CATEGORIES } from './categories.ts';

/** A branch keeps this path for Procura's own operations. */
export const RESERVED_PATH = '/.procura/';
export const LPAP_PATH = `${RESERVED_PATH}spml`;

export const JWKS_PATH = `${RESERVED_PATH}jwks`;

export const DECIDED_BY = ['local-policy', 'corporate', 'chain'] as const;
export type DecidedBy = (typeof DECIDED_BY)[number];

export const LISTING_TYPE = 'application/vnd.procura.listing+json';

export const soapOperationSchema = z.object({
  name: z.string(),
  title: z.string(),
  action: z.string(),
  fields: z.array(z.string()).default([]),
});

/** How an application's operation looks on the wire: one element with a child for each field. */
export function describeOperation(
  namespace: string,
  { name, fields }: Pick<z.infer<typeof soapOperationSchema>, 'name' | 'fields'>,
): OperationDescription {
  const named = (local: string): XmlName => ({ namespace, prefix: 'app', name: local });
  const input = {
    name: named(name),
    attributes: [],
    children: fields.map((field) => ({ name: named(field), text: true })),
  };
  return {
    name,
    action: `${namespace}:${name}`,
    input,
    output: named(`${name}Response`),
    outputAction: `${namespace}:${name}Response`,
  };
}

const PORT_ADVICE = 'choose a port from 1024 to 65535';
export const localPortSchema = z.number().int().min(1024, PORT_ADVICE).max(65_535, PORT_ADVICE);

export const catalogueEntrySchema = z.object({
  resource: resourceSchema,
  title: z.string(),
  kind: z.enum(['folder', 'file', 'service']),
  description: z.string().optional(),
  /** A newer branch may know more of them. */
  category: z.enum(CATEGORIES).optional().catch(undefined),
  /** Set for a web application: the path below which it believes itself to be. */
  base: z
    .string()
    .regex(/^\/([\w.~%@:;,+=!$&'()*-]+\/)*$/)
    .optional()
    .catch('/'),
  /** Set for a TCP service, which an earlier wallet lists as a service with no operations. `app` says what it speaks. */
  tcp: z.object({ app: z.string().optional() }).optional(),
  /** Where an administrator has chosen the port of its local address. */
  localPort: localPortSchema.optional().catch(undefined),
  /** The applications whose pages may call it, and the origins that may post a sign-in to it. */
  allowFrom: z.array(z.string()).optional(),
  namespace: z.string().optional(),
  operations: z.array(soapOperationSchema).optional(),
});
export type CatalogueEntry = z.infer<typeof catalogueEntrySchema>;

export const listingSchema = z.object({
  entries: z.array(
    z.object({
      name: z.string(),
      kind: z.enum(['folder', 'file']),
      size: z.number(),
      modified: z.number(),
      /** Changes when the entry does. An earlier release gives none. */
      tag: z.string().optional(),
    }),
  ),
});
export type Listing = z.infer<typeof listingSchema>;

/** The name certs that put the caller in the organisation. Strangers learn nothing. */
const member = z.object({ membership: bundleSchema });

export const BRANCH_CATALOGUE = operation(
  `${RESERVED_PATH}catalogue`,
  member,
  z.object({ entries: z.array(catalogueEntrySchema) }),
);

/** When each of these certs last let a request through. Only those who have seen a cert know its hash. */
export const BRANCH_USAGE = operation(
  `${RESERVED_PATH}usage`,
  member.extend({ certs: z.array(hashSchema).max(20_000) }),
  z.object({ lastUsed: z.record(hashSchema, z.number()) }),
);

export const foundSchema = z.object({
  /** As the branch spells it. */
  resource: resourceSchema,
  /** Left out below an application, where the branch cannot know. */
  exists: z.boolean().optional(),
  /** Set for a part of an application: the application, and the path below which that believes itself to be. */
  inside: z.object({ resource: resourceSchema, base: z.string() }).optional(),
  /** Every action that a request there can need. */
  actions: z.array(z.string()),
});

export type Found = z.infer<typeof foundSchema>;

/** What is at an address, for someone who is about to give access to it. `chain` shows that they can. */
export const BRANCH_LOOK_UP = operation(
  `${RESERVED_PATH}look-up`,
  member.extend({ resource: resourceSchema, chain: bundleSchema }),
  foundSchema,
);
