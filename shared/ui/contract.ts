import type { z } from 'zod';
import type { AuditCheck } from '../api/admin/audit-review.ts';
import type { AuditEntry } from '../api/admin/audit.ts';
import type { ServiceStatus } from '../api/admin/status.ts';
import type { Problem } from '../base/errors.ts';
import type { INPUTS, Settings } from './inputs.ts';
import type * as view from './views.ts';

export const CALL_CHANNEL = 'procura:call';
export const EVENT_CHANNEL = 'procura:event';

export const SCREENS = [
  'access',
  'resources',
  'requests',
  'inbox',
  'given',
  'teams',
  'deputy',
  'organisation',
  'settings',
] as const;
export type Screen = (typeof SCREENS)[number];

/** What a link or a file proposes. Nothing happens until the owner confirms it. */
export type Proposal = { readonly id: string } & (
  | {
      readonly kind: 'join';
      readonly organisation: string;
      readonly person: string;
      readonly office: string;
      readonly key: string;
      readonly replacesKey: boolean;
    }
  | { readonly kind: 'import'; readonly summary: view.ImportSummary }
  | { readonly kind: 'open'; readonly url: string }
  | { readonly kind: 'restore' }
  | { readonly kind: 'unreadable'; readonly problem: Problem }
);

export interface SessionState {
  readonly phase: 'first-run' | 'locked' | 'ready';
  readonly identity?: view.Identity;
  /** While locked: why the key did not open, if it was tried. While ready: why the office is out of reach. */
  readonly problem?: Problem;
  readonly custody?: view.Custody;
  readonly organisations: readonly {
    readonly key: string;
    readonly name: string;
    readonly isCurrent: boolean;
  }[];
}

export interface WindowState extends SessionState {
  readonly proposal?: Proposal;
  /** In the demo: the other people whose windows can be opened. */
  readonly companions: readonly string[];
  readonly settings: Settings;
  /** What IT has preset: the one organisation that can be joined, and the settings that cannot be changed. */
  readonly managed: { readonly organisation?: string; readonly settings: readonly (keyof Settings)[] };
  readonly systemLocale: string;
}

export type SessionEvent =
  | { readonly type: 'changed' }
  | { readonly type: 'notice'; readonly notice: view.Notice }
  | { readonly type: 'resumed'; readonly opened: view.Opened };

export type WindowEvent =
  | SessionEvent
  | ({ readonly type: 'progress'; readonly transfer: string } & view.TransferProgress)
  | { readonly type: 'navigate'; readonly screen: Screen }
  | { readonly type: 'search' };

/** What each call returns. `undefined` from one that opens a file dialog means that it was cancelled. */
interface Outputs {
  state: WindowState;
  holdings: view.Holding[];
  certText: string;
  visits: view.Visit[];
  resources: view.ResourceView[];
  offers: view.OfferView[];
  extensionOffer: view.OfferView;
  extend: view.RequestView;
  open: view.Outcome;
  upload: view.Outcome | undefined;
  callOperation: view.Outcome;
  saveCopy: string | undefined;
  requests: view.RequestView[];
  ask: view.Batch;
  withdraw: view.RequestView;
  inbox: view.InboxView[];
  decided: view.RequestView[];
  approve: view.Batch & { impact: view.Impact };
  /** Whether the branch says that nothing is at the part of a request that an approval is narrowed to. */
  isMissing: boolean;
  refuse: view.Batch;
  people: view.Who[];
  given: view.Given[];
  review: view.Given[];
  /** `isMissing`: the branch says that nothing is there yet. */
  delegate: { grant: view.Given; impact: view.Impact; isMissing: boolean };
  impact: view.Impact;
  /** Whether the office has it yet. */
  revoke: boolean;
  removeMember: boolean;
  dismissDeputy: boolean;
  saveGrant: string | undefined;
  saveReport: string | undefined;
  reissuable: view.Reissue[];
  reissue: view.Impact;
  teams: view.Team[];
  addMember: view.Impact;
  chooseRoster: boolean;
  previewRoster: view.RosterPreview;
  importRoster: view.Impact;
  deputies: view.Deputy[];
  delegableRights: (view.RightView & { until: number })[];
  appointDeputy: view.Impact;
  devices: view.Device[];
  inviteDevice: string;
  saveBackup: string | undefined;
  canOversee: boolean;
  serviceStatus: ServiceStatus[];
  accessReport: { rows: view.AccessReportRow[]; missing: readonly string[] };
  searchAudit: { entries: (AuditEntry & { text: string })[]; missing: readonly string[] };
  verifyAudit: AuditCheck;
}

export type Method = keyof typeof INPUTS;
export type Input<M extends Method> = z.infer<(typeof INPUTS)[M]>;
export type Output<M extends Method> = M extends keyof Outputs ? Outputs[M] : void;

/** Errors cross as data, because a thrown one loses its fields on the way. */
export type Answer<M extends Method> = { readonly value: Output<M> } | { readonly problem: Problem };

/** All that the preload script gives the page. */
export interface Bridge {
  call<M extends Method>(method: M, input: Input<M>): Promise<Answer<M>>;
  subscribe(listener: (event: WindowEvent) => void): () => void;
}
