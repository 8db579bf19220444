import { type ReactNode, useState } from 'react';
import type { TransferProgress } from '../../shared/ui/views.ts';
import { call, useWalletEvents } from '../bridge.ts';
import { useWords } from '../context.ts';

export function Progress({ transfer }: { transfer: string }): ReactNode {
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
