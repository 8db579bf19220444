import { RESERVED_PATH } from '../../shared/api/branch/operations.ts';
import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { unique } from '../../shared/base/collections.ts';
import { httpStatusOf, problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { plainText } from '../../shared/base/text.ts';
import { DAY, HOUR } from '../../shared/base/time.ts';
import { newNonce } from '../../shared/http/signature.ts';
import { LONGEST_REASON } from '../../shared/organisation/fields.ts';
import { type Html, html, htmlPage } from '../../shared/ui/html.ts';
import { phraseForError } from '../../shared/ui/translator.ts';
import type { OfferView } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { askCommand, Refused } from '../access/refusal.ts';
import { ask } from '../office/requests.ts';
import type { OnlineWallet } from '../wallet.ts';
import type { AdmittedRequest } from './loopback-listener.ts';

const ASK_PATH = `${RESERVED_PATH}ask`;
const BACK_PATH = `${RESERVED_PATH}back?`;
const DURATIONS = [HOUR, 8 * HOUR, DAY, 7 * DAY, 30 * DAY];

export interface Page {
  readonly status: number;
  readonly type: string;
  readonly text: string;
  /** Set for the page that leads back into the application, and so must have its origin. */
  readonly isWayBack?: boolean;
}

/** What a program is told when its request did not go through. A browser gets a page that leads to asking for access. */
export class RefusalPages {
  private readonly wallet: OnlineWallet;
  private readonly words: () => Wording;
  /** By the token in each form. Only a page that the browser navigated to has one, and no script can read that page. */
  private readonly forms = new BoundedCache<
    string,
    { offer: OfferView; action: string; back: AdmittedRequest }
  >(100);
  private readonly waysBack = new BoundedCache<string, AdmittedRequest>(100);

  constructor(wallet: OnlineWallet, words: () => Wording) {
    this.wallet = wallet;
    this.words = words;
  }

  private page(status: number, title: string, content: Html): Page {
    return {
      status,
      type: 'text/html; charset=utf-8',
      text: htmlPage(this.words().language, title, content),
    };
  }

  private retry(back: AdmittedRequest): Html {
    const token = newNonce();
    this.waysBack.obtain(token, () => back);
    return html`<p><a href="${back.root + BACK_PATH + token}">${this.words().t('ui.retry')}</a></p>`;
  }

  private form(offer: OfferView, action: string, { root, target }: AdmittedRequest): Html {
    const words = this.words();
    const token = newNonce();
    this.forms.obtain(token, () => ({ offer, action, back: { root, target } }));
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

  explain(error: unknown, entry: AdmittedRequest, isNavigation: boolean): Page {
    const words = this.words();
    const { code, message } = problemOf(error);
    const refusal = error instanceof Refused ? error.refusal : undefined;
    const sentence = refusal
      ? words.refusal(refusal)
      : words.language === 'en'
        ? message
        : words.t(phraseForError({ code, message }));
    const offer = refusal?.waiting ? undefined : refusal?.offer;
    const status = httpStatusOf(code);
    if (!isNavigation) {
      const next =
        offer && refusal ? `\n${askCommand({ resource: offer.resource, action: refusal.action })}` : '';
      return { status, type: 'text/plain; charset=utf-8', text: `${plainText(sentence)}${next}\n` };
    }
    const way = offer && refusal ? this.form(offer, refusal.action, entry) : this.retry(entry);
    return this.page(
      status,
      refusal ? (offer ?? refusal).title : words.t('browser.failed'),
      html`<p>${sentence}</p>
        ${way}`,
    );
  }

  /** Where the link or the form on one of these pages leads. */
  async follow({ target }: AdmittedRequest, body: Buffer): Promise<Page> {
    const back = this.waysBack.take(target.slice(BACK_PATH.length));
    if (!back) return this.submit(body);
    return {
      ...this.page(
        200,
        this.words().t('ui.loading'),
        html`<meta http-equiv="refresh" content="0;url=${back.root + back.target}" />`,
      ),
      isWayBack: true,
    };
  }

  private async submit(body: Buffer): Promise<Page> {
    const words = this.words();
    const fields = new URLSearchParams(body.toString());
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
    return this.page(
      200,
      offer.title,
      html`<p>${words.progress(request)}</p>
        ${this.retry(back)}`,
    );
  }
}
