import type { Context } from '../context.ts';

export function addServeCommand(context: Context): void {
  context
    .command(
      'serve <config...>',
      'run the services in these files, or in this folder',
      'serve branch.yaml branch-gct.yaml',
    )
    .action(async (paths: string[]) => (await import('../serve.ts')).serve(paths));
}
