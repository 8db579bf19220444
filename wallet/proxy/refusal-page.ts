import type { IncomingMessage } from 'node:http';
import { type CatalogueEntry, RESERVED_PATH } from '../../shared/api/branch/operations.ts';
import { type HeaderList, rebase } from '../../shared/api/branch/relay.ts';
import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { unique } from '../../shared/base/collections.ts';
import { httpStatusOf, problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { plainText } from '../../shared/base/text.ts';
import { DAY, HOUR } from '../../shared/base/time.ts';
import { newNonce } from '../../shared/http/signature.ts';
import { LONGEST_REASON } from '../../shared/organisation/fields.ts';
import { includesRight } from '../../shared/spki/right.ts';
import { type Html, html, htmlPage, PAGE_POLICY } from '../../shared/ui/html.ts';
import { phraseForError } from '../../shared/ui/translator.ts';
import type { OfferView, Refusal, RequestView } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { askCommand, forWholeOffer, Refused } from '../access/refusal.ts';
import { ask, isOpen, listRequests } from '../office/requests.ts';
import { trySync } from '../office/sync.ts';
import type { OnlineWallet } from '../wallet.ts';
import type { Stranger } from './admission.ts';
import type { LocalRequest } from './local-request.ts';
import { isNavigation, onlyReads } from './other-sites.ts';
import { ENTER_PATH, type Pass, PASS_HEADER, PASS_USER } from './pass.ts';

const ASK_PATH = `${RESERVED_PATH}ask`;
const WAIT_PATH = `${RESERVED_PATH}wait`;
const DURATIONS = [HOUR, 8 * HOUR, DAY, 7 * DAY, 30 * DAY];
/** In seconds: how often a page that waits for an approval looks again. */
const WAIT = 4;
/** The sandbox gives a page an origin of its own, out of reach of the application's scripts. It has no script, but refreshes only where it may have. */
const FORM_POLICY = `${PAGE_POLICY}; sandbox allow-forms allow-scripts`;

export interface Page {
  readonly status: number;
  readonly headers: HeaderList;
  readonly body: Buffer;
}

function reply(status: number, type: string, text: string, more: Record<string, string> = {}): Page {
  const body = Buffer.from(text);
  const headers = {
    'content-type': `${type}; charset=utf-8`,
    'content-length': String(body.length),
    'content-security-policy': FORM_POLICY,
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'no-referrer',
    ...more,
  };
  return { status, headers: Object.entries(headers), body };
}

/** `target` can come from anyone's link, so it is only ever a path at this address. */
function redirect({ root }: LocalRequest, target: string, more?: Record<string, string>): Page {
  const { pathname, search, hash } = new URL(`http://local${target}`);
  return reply(303, 'text/plain', '', { location: root + pathname + search + hash, ...more });
}

/** Where the person was going. It travels in these pages' addresses, so that a reload or another process can go on. */
interface Way {
  readonly to: string;
  /** Set where a form was refused. Its content is lost, so nothing may look as if it had gone through. */
  readonly isUnsaved: boolean;
}

function withWay(path: string, { to, isUnsaved }: Way, more: Record<string, string> = {}): string {
  return `${path}?${new URLSearchParams({ ...more, to, ...(isUnsaved && { unsaved: '1' }) })}`;
}

/** What a program is told when its request did not go through. A browser gets a page that leads to asking for access, and on. */
export class RefusalPages {
  private readonly wallet: OnlineWallet;
  private readonly words: () => Wording;
  private readonly pass?: Pass;
  /** By the token in each form. Only a page that the browser navigated to has one, and no script can read that page. */
  private readonly forms = new BoundedCache<string, { offer: OfferView; action: string }>(100);

  constructor(wallet: OnlineWallet, words: () => Wording, pass?: Pass) {
    this.wallet = wallet;
    this.words = words;
    this.pass = pass;
  }

  private page(status: number, title: string, content: Html, more?: Record<string, string>): Page {
    return reply(status, 'text/html', htmlPage(this.words().language, title, content), more);
  }

  private retry({ root }: LocalRequest, { to }: Way): Html {
    return html`<p><a href="${root + to}">${this.words().t('ui.retry')}</a></p>`;
  }

  private unsaved({ isUnsaved }: Way): Html[] {
    return isUnsaved ? [html`<p><strong>${this.words().t('browser.unsaved')}</strong></p>`] : [];
  }

  private form(offer: OfferView, action: string, { root }: LocalRequest, way: Way): Html {
    const words = this.words();
    const token = newNonce();
    this.forms.obtain(token, () => ({ offer, action }));
    const writing =
      action === 'read' && offer.actions.includes('write')
        ? [html`<label><input type="checkbox" name="write" /> ${words.t('browser.alsoWrite')}</label>`]
        : [];
    const durations = unique([...DURATIONS.filter((duration) => duration < offer.longest), offer.longest]);
    const options = durations.map(
      (duration) =>
        html`<option
          value="${String(duration)}"
          ${duration === Math.min(DAY, offer.longest) ? 'selected' : ''}
        >
          ${words.duration(duration)}
        </option>`,
    );
    return html`<form method="post" action="${root + withWay(ASK_PATH, way)}">
      <input type="hidden" name="token" value="${token}" />
      <label
        >${words.t('ui.reason')}<input
          name="reason"
          maxlength="${String(LONGEST_REASON)}"
          ${offer.needed > 0 ? 'required' : ''}
          autofocus
      /></label>
      <label
        >${words.t('ui.duration')}<select name="duration">
          ${options}
        </select></label
      >
      ${writing}
      <button>${words.t('ask.send')}</button>
    </form>`;
  }

  /** It goes on to the page by itself, once the request is granted. */
  private waiting(status: number, request: RequestView, local: LocalRequest, way: Way): Page {
    const words = this.words();
    const comments = (request.comments ?? []).map((comment) => html`<p>${words.comment(comment)}</p>`);
    const progress = html`<p>${words.progress(request)}</p>
      ${comments}${this.unsaved(way)}`;
    if (!isOpen(request)) return this.page(status, request.title, html`${progress}${this.retry(local, way)}`);
    const hints = [
      ...(comments.length > 0 && !request.comments?.at(-1)?.by.isMe ? [words.t('browser.answer')] : []),
      ...(way.isUnsaved ? [] : [words.t('browser.waiting')]),
    ];
    const refresh = `${WAIT}; url=${local.root}${withWay(WAIT_PATH, way, { request: request.id })}`;
    return this.page(
      status,
      request.title,
      html`${progress}
        <p>${hints.join(' ')}</p>`,
      { refresh },
    );
  }

  private async awaitedFor({ resource, action }: Refusal): Promise<RequestView | undefined> {
    const right = { resource, actions: [action] };
    return (await listRequests(this.wallet)).find(
      (request) => isOpen(request) && includesRight(request, right),
    );
  }

  async explain(
    failure: unknown,
    request: IncomingMessage,
    local: LocalRequest,
    isShown: boolean,
  ): Promise<Page> {
    const words = this.words();
    const error = forWholeOffer(failure);
    const { code, message } = problemOf(error);
    const refusal = error instanceof Refused ? error.refusal : undefined;
    const sentence = refusal
      ? words.refusal(refusal)
      : words.language === 'en'
        ? message
        : words.t(phraseForError({ code, message }));
    const offer = refusal?.waiting ? undefined : refusal?.offer;
    const status = httpStatusOf(code);
    if (!isShown) {
      const next = offer && refusal ? `\n${askCommand(refusal)}` : '';
      return reply(status, 'text/plain', `${plainText(sentence)}${next}\n`);
    }
    // A form cannot be sent again from here, so the way back is to the page that had it.
    const formPage = rebase(request.headers.referer ?? '', `${local.root}/`, '/');
    const way = onlyReads(request)
      ? { to: local.target, isUnsaved: false }
      : { to: formPage ?? '/', isUnsaved: refusal !== undefined };
    const awaited = refusal?.waiting && (await this.awaitedFor((failure as Refused).refusal));
    if (awaited) return this.waiting(status, awaited, local, way);
    const next = offer && refusal ? this.form(offer, refusal.action, local, way) : this.retry(local, way);
    const title = refusal ? (refusal.within ?? refusal.title) : words.t('browser.failed');
    return this.page(
      status,
      title,
      html`<p>${sentence}</p>
        ${this.unsaved(way)}${next}`,
    );
  }

  /** Another user of this computer, and a site that has pointed its name here, learn nothing. */
  turnAway(why: Stranger, request: IncomingMessage, { resource, base = '/' }: CatalogueEntry): Page {
    const { t } = this.words();
    if (why === 'other-site') return reply(403, 'text/plain', `${t('browser.otherSite')}\n`);
    if (why !== 'no-pass') return reply(403, 'text/plain', 'This address is for its owner only.\n');
    if (!isNavigation(request.headers)) {
      const advice = `Send the pass that "procura proxy" shows: in the header ${PASS_HEADER}, or as the password of the user "${PASS_USER}".\n`;
      const isProgram = request.headers['sec-fetch-site'] === undefined;
      return reply(
        isProgram ? 401 : 403,
        'text/plain',
        advice,
        isProgram ? { 'www-authenticate': 'Basic realm="Procura"' } : {},
      );
    }
    const link = `procura://open?url=${encodeURIComponent(rebase(request.url ?? '', base, resource) ?? resource)}`;
    const content = html`<p>${t('landing.lead')}</p>
      <p><a class="button" href="${link}">${t('landing.open')}</a></p>`;
    return this.page(403, t('landing.title'), content, { 'content-security-policy': PAGE_POLICY });
  }

  /** Where the links and the form on these pages lead. */
  async follow(local: LocalRequest, body: Buffer): Promise<Page> {
    const { pathname, searchParams: query } = new URL(local.target, local.origin);
    const to = query.get('to') ?? '';
    const way = { to: to.startsWith('/') ? to : '/', isUnsaved: query.has('unsaved') };
    if (pathname === ASK_PATH) return this.submit(local, new URLSearchParams(body.toString()), way);
    if (pathname === ENTER_PATH) {
      const cookie = this.pass?.redeem(query.get('ticket') ?? '');
      return redirect(local, way.to, cookie ? { 'set-cookie': cookie } : {});
    }
    if (pathname !== WAIT_PATH) throw new ProcuraError('not-found', `${RESERVED_PATH} is Procura's own.`);
    const find = async (): Promise<RequestView | undefined> =>
      (await listRequests(this.wallet)).find(({ id }) => id === query.get('request'));
    const request = (await find()) && (await trySync(this.wallet).then(find));
    return !request || (request.granted && !way.isUnsaved)
      ? redirect(local, way.to)
      : this.waiting(200, request, local, way);
  }

  private async submit(local: LocalRequest, fields: URLSearchParams, way: Way): Promise<Page> {
    const form = this.forms.take(fields.get('token') ?? '');
    // It has been sent before, or came from another process. The page itself says where things stand.
    if (!form) return redirect(local, way.to);
    const { offer, action } = form;
    // Whoever uses an application in a browser must also be able to load its pages.
    const wanted = [action, 'read', ...(fields.has('write') ? ['write'] : [])];
    const { id } = await ask(this.wallet, {
      resource: offer.resource,
      actions: offer.actions.filter((each) => wanted.includes(each)),
      duration: Number(fields.get('duration')),
      reason: fields.get('reason') ?? '',
    });
    return redirect(local, withWay(WAIT_PATH, way, { request: id }));
  }
}
