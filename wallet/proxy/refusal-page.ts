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
function redirect({ root }: LocalRequest, target: string | null, more?: Record<string, string>): Page {
  const { pathname, search, hash } = new URL(`http://local${target?.startsWith('/') ? target : '/'}`);
  return reply(303, 'text/plain', '', { location: root + pathname + search + hash, ...more });
}

/** What a program is told when its request did not go through. A browser gets a page that leads to asking for access, and on. */
export class RefusalPages {
  private readonly wallet: OnlineWallet;
  private readonly words: () => Wording;
  private readonly pass?: Pass;
  /** By the token in each form. Only a page that the browser navigated to has one, and no script can read that page. */
  private readonly forms = new BoundedCache<string, { offer: OfferView; action: string; back: string }>(100);
  /** The id of a request, by the token of the page that waits for it. */
  private readonly waits = new BoundedCache<string, string>(100);

  constructor(wallet: OnlineWallet, words: () => Wording, pass?: Pass) {
    this.wallet = wallet;
    this.words = words;
    this.pass = pass;
  }

  private page(status: number, title: string, content: Html, more?: Record<string, string>): Page {
    return reply(status, 'text/html', htmlPage(this.words().language, title, content), more);
  }

  private retry({ root }: LocalRequest, back: string): Html {
    return html`<p><a href="${root + back}">${this.words().t('ui.retry')}</a></p>`;
  }

  private form(offer: OfferView, action: string, { root }: LocalRequest, back: string): Html {
    const words = this.words();
    const token = newNonce();
    this.forms.obtain(token, () => ({ offer, action, back }));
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
    return html`<form method="post" action="${root + ASK_PATH}">
      <input type="hidden" name="token" value="${token}" />
      <label
        >${words.t('ui.reason')}<input name="reason" maxlength="${String(LONGEST_REASON)}" autofocus
      /></label>
      <label
        >${words.t('ui.duration')}<select name="duration">
          ${options}
        </select></label
      >
      <button>${words.t('ask.send')}</button>
    </form>`;
  }

  /** It goes on to the page by itself, once the request is granted. */
  private waiting(
    status: number,
    request: RequestView,
    local: LocalRequest,
    back: string,
    token = newNonce(),
  ): Page {
    const words = this.words();
    const progress = html`<p>${words.progress(request)}</p>`;
    if (!isOpen(request))
      return this.page(status, request.title, html`${progress}${this.retry(local, back)}`);
    this.waits.obtain(token, () => request.id);
    const refresh = `${WAIT}; url=${local.root}${WAIT_PATH}?${new URLSearchParams({ token, to: back })}`;
    const content = html`${progress}
      <p>${words.t('browser.waiting')}</p>
      ${this.retry(local, back)}`;
    return this.page(status, request.title, content, { refresh });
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
    const back = onlyReads(request) ? local.target : (formPage ?? '/');
    const awaited = refusal?.waiting && (await this.awaitedFor((failure as Refused).refusal));
    if (awaited) return this.waiting(status, awaited, local, back);
    const way = offer && refusal ? this.form(offer, refusal.action, local, back) : this.retry(local, back);
    const title = refusal?.title ?? words.t('browser.failed');
    return this.page(
      status,
      title,
      html`<p>${sentence}</p>
        ${way}`,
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
    if (pathname === ASK_PATH) return this.submit(local, new URLSearchParams(body.toString()));
    if (pathname === ENTER_PATH) {
      const cookie = this.pass?.redeem(query.get('ticket') ?? '');
      return redirect(local, query.get('to'), cookie ? { 'set-cookie': cookie } : {});
    }
    if (pathname !== WAIT_PATH) throw new ProcuraError('not-found', `${RESERVED_PATH} is Procura's own.`);
    const [token, back] = [query.get('token') ?? '', query.get('to') ?? ''];
    const id = this.waits.take(token);
    if (id) await trySync(this.wallet);
    const request = id && (await listRequests(this.wallet)).find((each) => each.id === id);
    if (!request || request.granted || !back.startsWith('/')) return redirect(local, back);
    return this.waiting(200, request, local, back, token);
  }

  private async submit(local: LocalRequest, fields: URLSearchParams): Promise<Page> {
    const form = this.forms.take(fields.get('token') ?? '');
    if (!form)
      throw new ProcuraError(
        'not-allowed',
        'This form has been sent already, or is too old. Go back, and load the page again.',
      );
    const { offer, action, back } = form;
    // Whoever uses an application in a browser must also be able to load its pages.
    const actions = offer.actions.filter((each) => each === action || each === 'read');
    const request = await ask(this.wallet, {
      resource: offer.resource,
      actions,
      duration: Number(fields.get('duration')),
      reason: fields.get('reason') ?? '',
    });
    return request.granted ? redirect(local, back) : this.waiting(200, request, local, back);
  }
}
