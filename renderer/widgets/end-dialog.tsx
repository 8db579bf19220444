import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import type { Input } from '../../shared/ui/contract.ts';
import { call, dataQuery } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { Effects, totals } from './effects.tsx';
import { ReasonField } from './fields.tsx';
import { FormDialog } from './form.tsx';
import { Loaded } from './loaded.tsx';

interface Props {
  title: string;
  confirm: string;
  what: Input<'impact'>;
  /** What those who lose access are told. Left out, the owner is asked. */
  reason?: string;
  onClose: () => void;
  onDone?: () => void;
  children?: ReactNode;
}

/** Ends something, once it has shown who loses what, and who keeps another way in. */
export function EndDialog({ what, reason: fixed, onDone, children, ...dialog }: Props): ReactNode {
  const [words, { toast }] = [useWords(), useShell()];
  const [reason, setReason] = useState(fixed ?? '');
  // Asked once: it is what the owner agrees to, and afterwards there is nothing left to ask about.
  const query = useQuery({ ...dataQuery('impact', what), staleTime: 'static', gcTime: 0 });
  const submit = async (): Promise<void> => {
    const isDelivered = await call('end', { what, reason });
    toast(
      isDelivered
        ? { text: words.t('ui.done'), topic: 'end' }
        : { text: words.t('revoke.queued'), isWarning: true },
    );
    dialog.onClose();
    onDone?.();
  };
  return (
    <FormDialog danger {...dialog} onSubmit={submit} disabled={!query.isSuccess}>
      <Loaded query={query}>
        {(impact) => (
          <div className="card">
            {totals(words, impact).map((line) => (
              <strong key={line}>{line}</strong>
            ))}
            <Effects lines={words.impact(impact)} />
          </div>
        )}
      </Loaded>
      {fixed === undefined && (
        <ReasonField autoFocus label={words.t('ui.reasonTold')} value={reason} onChange={setReason} />
      )}
      <div className="quiet">{children ?? words.t('given.final')}</div>
    </FormDialog>
  );
}
