import { CopyIcon } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { DAY } from '../../shared/base/time.ts';
import type { Dossier, HeldRow } from '../../shared/ui/department.ts';
import type { Who } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { DialogButton, FormDialog, useImpactToast } from '../widgets/form.tsx';
import { RightsTable } from '../widgets/links.tsx';
import { DurationField } from '../widgets/period-field.tsx';
import { PeoplePicker } from '../widgets/picker.tsx';

interface Props {
  dossier: Dossier;
  /** Only these rows of theirs. */
  only?: string[];
  onDone?: () => void;
}

function GiveSameDialog({
  dossier: { who, teams },
  only,
  onDone,
  onClose,
}: Props & { onClose: () => void }): ReactNode {
  const [words, report] = [useWords(), useImpactToast()];
  const { t } = words;
  const from = who.handle ?? '';
  const [to, setTo] = useState<Who[]>([]);
  const [choice, setChoice] = useState('same');
  const { items = [], total = 0 } = useData('grants', { person: from }).data ?? {};
  const rows = items.filter(
    (row) => (row as HeldRow).through?.kind !== 'deputy' && (only?.includes(row.id) ?? true),
  );
  const joined = teams.filter((team) => !only || rows.some((row) => (row as HeldRow).through?.name === team));
  const unlisted = only ? only.length - rows.length : total - items.length;
  const give = async (): Promise<void> => {
    const duration = choice === 'same' ? undefined : Number(choice);
    report(
      t('given.done'),
      await call('giveSame', { from, to: to.flatMap(({ handle }) => handle ?? []), only, duration }),
    );
    onClose();
    onDone?.();
  };
  return (
    <FormDialog
      title={t('people.sameTitle', { name: words.who(who) })}
      confirm={t('given.confirm')}
      disabled={to.length === 0}
      onSubmit={give}
      onClose={onClose}
    >
      <PeoplePicker autoFocus label={t('given.to')} except={[who]} value={to} onChange={setTo} />
      <DurationField
        durations={[7 * DAY, 30 * DAY, 90 * DAY]}
        others={[['same', t('people.sameEnds')]]}
        value={choice}
        onChange={setChoice}
      />
      <div className="scroller" tabIndex={0} role="group" aria-label={t('ask.scope')}>
        <RightsTable
          isPlain
          rights={rows.map((row) => (choice === 'same' ? row : { ...row, until: undefined }))}
        />
        {unlisted > 0 && <p className="quiet">{t('joining.more', { count: unlisted })}</p>}
      </div>
      {joined.length > 0 && <p className="card">{t('people.sameTeams', { teams: words.list(joined) })}</p>}
    </FormDialog>
  );
}

export function GiveSameButton(props: Props): ReactNode {
  return (
    <DialogButton icon={CopyIcon} label={useWords().t('people.same')}>
      {(close) => <GiveSameDialog {...props} onClose={close} />}
    </DialogButton>
  );
}
