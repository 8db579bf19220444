import { type ReactNode, useState } from 'react';
import type { Reissue } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { EndDialog } from '../widgets/end-dialog.tsx';
import { Checklist } from '../widgets/fields.tsx';
import { DialogButton, FormDialog, useImpactToast } from '../widgets/form.tsx';

function AdoptDialog({ items, onClose }: { items: readonly Reissue[]; onClose: () => void }): ReactNode {
  const [words, report] = [useWords(), useImpactToast()];
  const { t } = words;
  const [ids, setIds] = useState<readonly string[]>(items.map(({ id }) => id));
  const adopt = async (): Promise<void> => {
    const { renamed, ...impact } = await call('reissue', { ids: [...ids] });
    report(
      [t('reissue.done'), ...renamed.map((team) => t('reissue.renamed', team))].join(' '),
      impact,
      renamed.length > 0,
    );
    onClose();
  };
  return (
    <FormDialog
      title={t('reissue.title')}
      confirm={t('reissue.confirm')}
      disabled={ids.length === 0}
      onSubmit={adopt}
      buttons={
        ids.length > 0 && (
          <DialogButton className="danger" label={t('reissue.decline')}>
            {(close) => (
              <EndDialog
                title={t('reissue.declineTitle', { count: ids.length })}
                confirm={t('reissue.declineConfirm')}
                what={{ proposals: [...ids] }}
                reason=""
                onClose={close}
                onDone={onClose}
              >
                {t(
                  items.some(({ id, cause }) => cause === 'hand-over' && ids.includes(id))
                    ? 'reissue.declineInherited'
                    : 'reissue.declineHint',
                )}
              </EndDialog>
            )}
          </DialogButton>
        )
      }
      onClose={onClose}
    >
      <Checklist
        label={t('reissue.caution')}
        value={ids}
        onChange={setIds}
        choices={items.map((item) => [item.id, `${words.reissue(item)} (${t(`reissue.${item.cause}`)})`])}
      />
      {items.some(({ cause, team }) => cause === 'hand-over' && team !== undefined) && (
        <p className="quiet">{t('reissue.wholeTeam')}</p>
      )}
    </FormDialog>
  );
}

/** Offers, in one step, to sign again what a predecessor, a deputy or a former device gave, or what a renewed right can now prolong. */
export function AdoptBanner(): ReactNode {
  const { t } = useWords();
  const items = useData('reissuable').data ?? [];
  if (items.length === 0) return null;
  const inherited = items.filter(({ cause }) => cause === 'hand-over').length;
  return (
    <div className="banner">
      <div>
        {inherited > 0 && <p>{t('reissue.inherited', { count: inherited })}</p>}
        {items.length > inherited && <p>{t('reissue.banner', { count: items.length - inherited })}</p>}
      </div>
      <DialogButton label={t('reissue.look')}>
        {(close) => <AdoptDialog items={items} onClose={close} />}
      </DialogButton>
    </div>
  );
}
