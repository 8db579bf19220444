import type { Context } from '../context.ts';
import type { DemoOptions } from '../demo/run.ts';
import { wholeNumberOption } from '../options.ts';

export function addDemoCommand(context: Context): void {
  context
    .command('demo', 'run a fictional organisation on this computer', 'demo --walkthrough')
    .option('--walkthrough', 'play the whole story in the terminal, check each step, and exit')
    .option(
      '--dir <dir>',
      "where its services and its people's wallets are kept (default: --home, or a temporary folder)",
    )
    .option(
      '--size <people>',
      'how many people it has, with months of history; 4 gives the bare story (default: 40)',
      wholeNumberOption,
    )
    .option('--trace <dir>', 'with --walkthrough, write every message that crosses a socket to a file')
    .option(
      '--keychain',
      "keep its people's keys in the system keychain, if there is one, in place of throwaway keys",
    )
    .action(async (options: DemoOptions) => {
      // The services are loaded only here, so that every other command starts without them.
      const { runDemo } = await import('../demo/run.ts');
      await runDemo(context.out, { ...options, dir: options.dir ?? context.options.home });
    });
}
