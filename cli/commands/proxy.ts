import { applicationOf, LocalProxy } from '../../wallet/proxy/proxy.ts';
import type { Context } from '../context.ts';
import { wholeNumberOption } from '../options.ts';
import { words } from '../output.ts';
import { interrupted } from '../prompt.ts';

export function addProxyCommand(context: Context): void {
  context
    .command(
      'proxy <url>',
      'give an application an address on this computer, for a browser, curl or git',
      'proxy https://apps.example/wiki',
    )
    .option('--port <port>', 'listen on this port', wholeNumberOption)
    .action((url: string, { port }: { port?: number }) =>
      context.withWallet(async (wallet) => {
        const stopping = interrupted();
        const application = await applicationOf(wallet, wallet.resourceAt(url));
        const proxy = await LocalProxy.open(wallet, application, () => words, port);
        const address = proxy.addressOf(url);
        context.out.emit(address, address.url);
        context.out.remark(
          `${application.title} is at that address, for you only, until Ctrl+C. For a program that cannot resolve it: ${address.plainUrl}`,
        );
        await stopping;
        proxy.close();
      }),
    );
}
