import { z } from 'zod';
import { organisationSchema } from '../peers.ts';
import { listedServiceSchema } from './directory.ts';

export const CARD_VERSION = 1;

export const cardSchema = z.object({
  version: z.literal(CARD_VERSION),
  organisation: organisationSchema,
  services: z.array(listedServiceSchema).min(1).max(8),
});

/** The file with which headquarters, a branch or an office introduces itself. It holds nothing secret. */
export type Card = z.infer<typeof cardSchema>;
