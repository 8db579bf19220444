import { z } from 'zod';
import { LANGUAGES } from './translator.ts';

const none = z.undefined();
const id = z.string().min(1).max(128);
const ids = z.array(id).max(5000);
const url = z.string().max(4096);
const text = z.string().max(4096);
const actions = z.array(z.string().max(64)).max(16);
const instant = z.number().int().min(0);
const passphrase = z.string().max(1024);
const period = { duration: instant, startsAt: instant.optional() };

export const settingsSchema = z.strictObject({
  language: z.enum(['system', ...LANGUAGES]),
  theme: z.enum(['system', 'light', 'dark']),
  lockWithScreen: z.boolean(),
  /** Zero for never. */
  lockAfterIdleMinutes: z.number().int().min(0).max(1440),
  keepInTray: z.boolean(),
});
export type Settings = z.infer<typeof settingsSchema>;

/** Every call that a window can make, with what it may pass. None takes a path, and none signs bytes of its choosing. */
export const INPUTS = {
  state: none,
  changeSettings: settingsSchema.partial(),
  unlock: z.strictObject({ passphrase: passphrase.optional() }),
  lock: none,
  switchOrganisation: z.strictObject({ key: id }),
  openCompanion: z.strictObject({ index: instant }),
  copy: z.strictObject({ text }),

  offerText: z.strictObject({ text: z.string().max(1024 * 1024) }),
  offerBytes: z.strictObject({ bytes: z.instanceof(Uint8Array) }),
  offerFile: none,
  dismissOffer: none,
  acceptOffer: z.strictObject({
    id,
    passphrase: passphrase.optional(),
    backupPassphrase: passphrase.optional(),
  }),

  holdings: none,
  certText: z.strictObject({ certs: z.array(z.string().max(200)).max(256) }),
  visits: none,
  resources: none,
  extensionOffer: z.strictObject({
    resource: url,
    actions,
    delegable: z.boolean(),
    isAppointment: z.boolean().optional(),
  }),
  extend: z.strictObject({ id, reason: text.optional(), duration: instant.optional() }),
  open: z.strictObject({ url, transfer: id }),
  upload: z.strictObject({ url, transfer: id }),
  callOperation: z.strictObject({
    url,
    name: id,
    fields: z.array(z.strictObject({ name: id, value: text })).max(64),
  }),
  cancel: z.strictObject({ transfer: id }),
  saveCopy: z.strictObject({ url }),
  offers: none,

  requests: none,
  ask: z.strictObject({
    rights: z
      .array(z.strictObject({ resource: url, actions }))
      .min(1)
      .max(100),
    reason: text,
    resume: url.optional(),
    ...period,
  }),
  withdraw: z.strictObject({ id }),
  inbox: none,
  decided: none,
  approve: z.strictObject({
    ids,
    actions: actions.optional(),
    resource: url.optional(),
    duration: instant.optional(),
  }),
  isMissing: z.strictObject({ id, resource: url }),
  refuse: z.strictObject({ ids, reason: text }),

  people: none,
  given: none,
  review: none,
  keep: z.strictObject({ id }),
  delegate: z.strictObject({
    resource: url,
    actions,
    to: z.union([z.strictObject({ person: id }), z.strictObject({ team: id })]),
    delegable: z.boolean(),
    ...period,
  }),
  impact: z.union([
    z.strictObject({ grant: id }),
    z.strictObject({ team: id, person: id }),
    z.strictObject({ deputy: id }),
    z.strictObject({ device: id }),
  ]),
  revoke: z.strictObject({ id, reason: text }),
  saveGrant: z.strictObject({ id }),
  saveReport: z.strictObject({ kind: z.enum(['grants', 'history']), format: z.enum(['csv', 'json']) }),
  reissuable: none,
  reissue: z.strictObject({ ids }),

  teams: none,
  addMember: z.strictObject({ team: id, person: id }),
  removeMember: z.strictObject({ team: id, person: id, reason: text }),
  chooseRoster: none,
  previewRoster: z.strictObject({ team: z.string().max(128) }),
  importRoster: z.strictObject({ team: z.string().max(128) }),
  deputies: none,
  delegableRights: none,
  appointDeputy: z.strictObject({
    person: id,
    since: instant,
    until: instant,
    only: z.array(url).max(1000).optional(),
  }),
  dismissDeputy: z.strictObject({ id }),

  devices: none,
  inviteDevice: none,
  removeDevice: z.strictObject({ key: id, reason: text }),
  rotateKey: none,
  saveBackup: z.strictObject({ passphrase }),

  openInBrowser: z.strictObject({ url }),
  canOversee: none,
  serviceStatus: none,
  accessReport: z.union([z.strictObject({ resource: url }), z.strictObject({ person: text })]),
  searchAudit: z.strictObject({ search: text }),
  verifyAudit: none,
} as const;
