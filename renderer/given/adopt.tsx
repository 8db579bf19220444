import { type ReactNode, useState } from 'react';
import type { Reissue } from '../../shared/ipc/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { Checklist } from '../widgets/fields.tsx';
import { DialogButton, FormDialog } from '../widgets/form.tsx';

function AdoptDialog({ items, onClose }: { items: readonly Reissue[]; onClose: () => void }): ReactNode {
  const words = useWords();
  const { t } = words;
  const [ids, setIds] = useState<readonly string[]>(items.map(({ id }) => id));
  return (
    <FormDialog
      title={t('reissue.title')}
      confirm={t('reissue.confirm')}
      disabled={ids.length === 0}
      onSubmit={() => call('reissue', { ids: [...ids] }).then(onClose)}
      onClose={onClose}
    >
      <Checklist
        label={t('reissue.caution')}
        value={ids}
        onChange={setIds}
        choices={items.map((item) => [item.id, `${words.reissue(item)} (${t(`reissue.${item.cause}`)})`])}
      />
    </FormDialog>
  );
}

/** Offers, in one step, to sign again what a deputy or a former device gave, or what a renewed right can now prolong. */
export function AdoptBanner(): ReactNode {
  const { t } = useWords();
  const items = useData('reissuable').data ?? [];
  if (items.length === 0) return null;
  return (
    <div className="banner">
      <p>{t('reissue.banner', { count: items.length })}</p>
      <DialogButton label={t('reissue.look')}>
        {(close) => <AdoptDialog items={items} onClose={close} />}
      </DialogButton>
    </div>
  );
}
