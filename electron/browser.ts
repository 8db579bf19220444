import { shell } from 'electron';
import { Mutex } from '../shared/base/mutex.ts';
import type { Wording } from '../shared/ui/wording.ts';
import type { LocalProxy } from '../wallet/proxy/proxy.ts';
import type { Session } from '../wallet/session.ts';
import type { Wallet } from '../wallet/wallet.ts';

/** The loopback addresses of one window's wallet. They close when it locks, or changes its key or organisation. */
export class BrowserAddresses {
  private readonly session: Pick<Session, 'wallet' | 'isOpen'>;
  private readonly words: () => Wording;
  private readonly mutex = new Mutex();
  private open: { wallet: Wallet; proxy: LocalProxy }[] = [];

  constructor(session: Pick<Session, 'wallet' | 'isOpen'>, words: () => Wording) {
    this.session = session;
    this.words = words;
  }

  closeStale(): void {
    const isCurrent = ({ wallet }: { wallet: Wallet }): boolean =>
      this.session.isOpen && wallet === this.session.wallet;
    for (const each of this.open) if (!isCurrent(each)) each.proxy.close();
    this.open = this.open.filter(isCurrent);
  }

  show(url: string): Promise<void> {
    return this.mutex.runExclusive(async () => {
      const { applicationOf, LocalProxy } = await import('../wallet/proxy/proxy.ts');
      const { wallet } = this.session;
      const application = await applicationOf(wallet, wallet.resourceAt(url));
      let proxy = this.open.find((each) => each.proxy.resource === application.resource)?.proxy;
      if (!proxy) {
        proxy = await LocalProxy.open(wallet, application, this.words);
        this.open.push({ wallet, proxy });
        this.closeStale();
      }
      await shell.openExternal(proxy.addressOf(url).url);
    });
  }
}
