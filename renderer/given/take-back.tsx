import { type ReactNode, useState } from 'react';
import type { Input } from '../../shared/ipc/contract.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { ReasonField } from '../widgets/fields.tsx';
import { FormDialog } from '../widgets/form.tsx';
import { Loaded } from '../widgets/loaded.tsx';

interface Props {
  title: string;
  confirm: string;
  what: Input<'impact'>;
  onClose: () => void;
}

/** Takes back a grant or a place in a team, once it has shown who loses what. */
export function TakeBackDialog({ title, confirm, what, onClose }: Props): ReactNode {
  const [words, { toast }] = [useWords(), useShell()];
  const query = useData('impact', what);
  const [reason, setReason] = useState('');
  const takeBack = async (): Promise<void> => {
    const isDelivered = await ('grant' in what
      ? call('revoke', { id: what.grant, reason })
      : call('removeMember', { ...what, reason }));
    if (!isDelivered) toast({ text: words.t('revoke.queued') });
    onClose();
  };
  return (
    <FormDialog
      danger
      title={title}
      confirm={confirm}
      onSubmit={takeBack}
      onClose={onClose}
      disabled={!query.isSuccess}
    >
      <Loaded query={query}>
        {(impact) => (
          <ul className="card tight">
            {words.impact(impact).map((line) => (
              <li key={line}>{line}</li>
            ))}
          </ul>
        )}
      </Loaded>
      <ReasonField autoFocus value={reason} onChange={setReason} />
      <p className="quiet">{words.t('given.final')}</p>
    </FormDialog>
  );
}
