import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { RESERVED_PATH } from '../../shared/api/branch/operations.ts';
import { type LocalRequest, readLocalRequest, type SecretAddress } from './local-request.ts';
import {
  isFromElsewhere,
  isLinkFollowed,
  isNavigation,
  onlyReads,
  pageOriginOf,
  SignIns,
} from './other-sites.ts';
import { ENTER_PATH, type Pass } from './pass.ts';
import { SandboxedFrames } from './sandboxed-frames.ts';
import type { OwnerCheck } from './socket-owner.ts';

/** How a wallet knows its owner: one of the two. */
export type Ownership =
  | { readonly isOwnUser: OwnerCheck; readonly pass?: undefined }
  | { readonly isOwnUser?: undefined; readonly pass: Pass };

export interface Admitted extends LocalRequest {
  /** The origin of another application's page, which an administrator has allowed to call this one. */
  readonly caller?: string;
  readonly isFromSandbox?: boolean;
}

export type Stranger = 'foreign-host' | 'other-user' | 'no-pass' | 'other-site';

/** What an administrator has let a page at this origin do: call, as another application, or post a sign-in. */
export type Allowance = (origin: string) => Promise<'call' | 'sign-in' | undefined>;

/** Who gets in at an application's local address: its owner's programs, its own pages, and a link from anywhere. */
export class Admission {
  readonly signIns = new SignIns();
  readonly frames = new SandboxedFrames();
  private readonly ownership: Ownership;
  private readonly earlier?: SecretAddress;
  private readonly allowance: Allowance;
  private readonly owners = new WeakMap<Socket, Promise<boolean>>();

  constructor(ownership: Ownership, earlier: SecretAddress | undefined, allowance: Allowance) {
    this.ownership = ownership;
    this.earlier = earlier;
    this.allowance = allowance;
  }

  /** Asks the system at once, while the client's end is still there to be found. */
  greet(socket: Socket): void {
    const { isOwnUser } = this.ownership;
    if (isOwnUser && !this.owners.has(socket))
      this.owners.set(
        socket,
        isOwnUser(socket).catch(() => false),
      );
  }

  private async fromElsewhere(request: IncomingMessage, local: LocalRequest): Promise<Admitted | undefined> {
    // The wallet's own pages count as another site. Their tokens vouch for them.
    if (local.target.startsWith(RESERVED_PATH) || isLinkFollowed(request)) return local;
    const { headers, method, url } = request;
    const page = pageOriginOf(headers);
    const isRead = onlyReads(request) && !headers.upgrade;
    if (page === undefined)
      return isRead && this.frames.takes(local.origin + url) ? { ...local, isFromSandbox: true } : undefined;
    // What a sandboxed frame's own styles and scripts load names them as its referrer.
    if (page === local.origin) return isRead ? { ...local, isFromSandbox: true } : undefined;
    const isPosted = method === 'POST' && isNavigation(headers);
    if (isPosted && this.signIns.takes(page, local.target)) return local;
    const allowed = await this.allowance(page);
    if (allowed === 'call') return { ...local, caller: page };
    return allowed === 'sign-in' && isPosted ? local : undefined;
  }

  async admit(request: IncomingMessage): Promise<Admitted | Stranger> {
    const { pass } = this.ownership;
    if (!pass && !(await this.owners.get(request.socket))) return 'other-user';
    const local = readLocalRequest(request, this.earlier);
    if (!local) return 'foreign-host';
    const { headers } = request;
    const admitted: Admitted | undefined = isFromElsewhere(headers, local.origin)
      ? await this.fromElsewhere(request, local)
      : local;
    if (!admitted) return 'other-site';
    // A browser sends no cookie with a preflight, which the wallet answers by itself.
    const isExempt = local.target.startsWith(`${ENTER_PATH}?`) || isPreflight(request, admitted);
    return !pass || isExempt || pass.isShown(headers) ? admitted : 'no-pass';
  }
}

export function isPreflight({ method, headers }: IncomingMessage, { caller }: Admitted): boolean {
  return (
    caller !== undefined && method === 'OPTIONS' && headers['access-control-request-method'] !== undefined
  );
}
