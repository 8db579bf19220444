import { type ReactNode, useState } from 'react';
import type { Input } from '../../shared/ui/contract.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { Effects } from '../widgets/effects.tsx';
import { ReasonField } from '../widgets/fields.tsx';
import { FormDialog } from '../widgets/form.tsx';
import { Loaded } from '../widgets/loaded.tsx';

interface Props {
  title: string;
  confirm: string;
  what: Input<'impact'>;
  onClose: () => void;
}

/** Ends something, once it has shown who loses what, and who keeps another way in. */
export function EndDialog({
  what,
  end,
  children,
  ...dialog
}: Props & {
  /** Resolves to whether the office has it yet. */
  end: () => Promise<boolean>;
  children: ReactNode;
}): ReactNode {
  const [words, { toast }] = [useWords(), useShell()];
  const query = useData('impact', what);
  const submit = async (): Promise<void> => {
    if (!(await end())) toast({ text: words.t('revoke.queued') });
    dialog.onClose();
  };
  return (
    <FormDialog danger {...dialog} onSubmit={submit} disabled={!query.isSuccess}>
      <Loaded query={query}>
        {(impact) => (
          <div className="card">
            <Effects lines={words.impact(impact)} />
          </div>
        )}
      </Loaded>
      {children}
    </FormDialog>
  );
}

/** Takes back a grant or a place in a team, with a reason for those who lose it. */
export function TakeBackDialog(
  props: Omit<Props, 'what'> & { what: { grant: string } | { team: string; person: string } },
): ReactNode {
  const { t } = useWords();
  const [reason, setReason] = useState('');
  const { what } = props;
  const end = (): Promise<boolean> =>
    'grant' in what ? call('revoke', { id: what.grant, reason }) : call('removeMember', { ...what, reason });
  return (
    <EndDialog {...props} end={end}>
      <ReasonField autoFocus value={reason} onChange={setReason} />
      <p className="quiet">{t('given.final')}</p>
    </EndDialog>
  );
}
