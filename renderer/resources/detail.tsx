import { type ReactNode, useEffect, useEffectEvent, useState } from 'react';
import type { Outcome, ResourceView, TransferProgress } from '../../shared/ui/views.ts';
import { call, useAction, useWalletEvents } from '../bridge.ts';
import { type Target, useShell, useWords } from '../context.ts';
import { Heading } from '../widgets/layout.tsx';
import { ErrorNote } from '../widgets/problem.tsx';
import { RefusalPanel } from './ask.tsx';
import { OpenedView, Operations } from './content.tsx';

function Progress({ transfer }: { transfer: string }): ReactNode {
  const words = useWords();
  const [progress, setProgress] = useState<TransferProgress>();
  useWalletEvents(
    (event) => void (event.type === 'progress' && event.transfer === transfer && setProgress(event)),
  );
  return (
    <div className="inline">
      <progress
        aria-label={words.t('resources.transfer')}
        value={progress?.done}
        max={progress?.total || undefined}
      />
      <span className="quiet">
        {progress
          ? words.t(progress.stage === 'preparing' ? 'resources.preparing' : 'resources.progress', {
              done: words.size(progress.done),
              total: words.size(progress.total),
            })
          : words.t('resources.starting')}
      </span>
      <button type="button" onClick={() => void call('cancel', { transfer })}>
        {words.t('ui.cancel')}
      </button>
    </div>
  );
}

function Standing({ resource }: { resource: ResourceView }): ReactNode {
  const words = useWords();
  const { standing, offer, reachable } = resource;
  const sentences = {
    have: `${words.standing(resource)}.`,
    'by-policy': `${words.standing(resource)}.`,
    waiting: words.t('refusal.waiting'),
    'at-once': words.offer(offer),
    approval: words.offer(offer),
    banned: words.t('ending.banned'),
    none: `${words.offer(offer)} ${words.t('resources.mayOpen')}`,
  };
  return reachable ? (
    <p className="lead">{sentences[standing]}</p>
  ) : (
    <p className="banner">{words.t('resources.offline')}</p>
  );
}

/** One resource: where the owner stands on it, and what came of opening it. */
export function ResourceDetail({
  target,
  published,
  isApplication = false,
}: {
  target: Target;
  /** It lies in a web application, which only a browser can show. */
  isApplication?: boolean;
  published: ResourceView | undefined;
}): ReactNode {
  const [words, shell] = [useWords(), useShell()];
  const { url } = target;
  const [outcome, setOutcome] = useState<Outcome | undefined>(target.opened);
  const [transfer] = useState(() => crypto.randomUUID());
  const isService = published?.kind === 'service';
  const inBrowser = useAction(() => call('openInBrowser', { url }));

  const attempt = useAction(async (method: 'open' | 'upload') => {
    let result = await call(method, { url, transfer });
    if (result?.kind === 'stored') {
      shell.toast({
        text: `${words.t('resources.stored', { title: result.title, size: words.size(result.size) })} ${words.t(`decided.${result.decidedBy}`)}.`,
      });
      result = await call('open', { url, transfer });
    }
    if (result) setOutcome(result);
  });
  const onArrival = useEffectEvent(
    () => target.openAtOnce && !isService && (isApplication ? inBrowser.mutate() : attempt.mutate('open')),
  );
  useEffect(() => void onArrival(), []);

  const place = outcome?.kind === 'refused' ? (published ?? outcome.refusal) : (outcome ?? published);
  const openButton = (
    <button
      type="button"
      className={outcome ? undefined : 'primary'}
      aria-disabled={attempt.isPending}
      onClick={() => attempt.isPending || attempt.mutate('open')}
    >
      {words.t(outcome?.kind === 'refused' ? 'ui.retry' : 'ui.open')}
    </button>
  );
  return (
    <>
      <Heading
        title={place?.title ?? url}
        note={[place?.within, place?.branch].filter(Boolean).join(' · ')}
      />
      {!outcome && published && <Standing resource={published} />}
      {!outcome && !isService && published?.standing !== 'banned' && (
        <div className="inline">
          {!isApplication && openButton}
          {(isApplication || published?.kind === 'folder') && (
            <button
              type="button"
              className={isApplication ? 'primary' : undefined}
              onClick={() => inBrowser.mutate()}
            >
              {words.t('browser.open')}
            </button>
          )}
        </div>
      )}
      {attempt.isPending && <Progress transfer={transfer} />}
      <ErrorNote error={attempt.error ?? inBrowser.error} />
      {isService && <Operations service={published} onOutcome={setOutcome} />}
      <div className="stack" aria-live="polite">
        {outcome?.kind === 'refused' && (
          <RefusalPanel
            refusal={outcome.refusal}
            resume={!isService && outcome.refusal.action === 'read'}
            retry={!isService && openButton}
          />
        )}
        {outcome && outcome.kind !== 'refused' && (
          <OpenedView opened={outcome} onUpload={() => attempt.isPending || attempt.mutate('upload')} />
        )}
      </div>
    </>
  );
}
