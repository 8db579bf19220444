import { type ReactNode, useState } from 'react';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { AdoptBanner } from '../given/adopt.tsx';
import { canGive } from '../given/give.tsx';
import { colleagues, SelectField } from '../widgets/fields.tsx';
import { ActionButton, Form } from '../widgets/form.tsx';
import { Heading, Pane, Toolbar } from '../widgets/layout.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { useDates } from '../widgets/period-field.tsx';

function NewDeputy(): ReactNode {
  const words = useWords();
  const { t } = words;
  const people = useData('people').data;
  const rights = useData('delegableRights').data ?? [];
  const [handle, setHandle] = useState('');
  const [{ startsAt: since = 0, duration }, dateFields] = useDates({}, 7);
  const person = people?.find((who) => who.handle === handle);
  const until = since + duration;
  return (
    <Form
      confirm={t('deputy.confirm')}
      onSubmit={() => call('appointDeputy', { person: handle, since, until }).then(() => setHandle(''))}
    >
      <div className="inline fields">
        <SelectField
          label={t('ui.person')}
          value={handle}
          onChange={setHandle}
          choices={colleagues(people)}
        />
        {dateFields}
      </div>
      {person && duration > 0 && (
        <p className="card lead">{words.deputy({ person, rights, since, until })}</p>
      )}
      <p>{t('deputy.warning')}</p>
    </Form>
  );
}

export function DeputyScreen(): ReactNode {
  const [words, { toast }] = [useWords(), useShell()];
  const { t } = words;
  const dismiss = async (id: string): Promise<void> => {
    if (!(await call('dismissDeputy', { id }))) toast({ text: t('revoke.queued') });
  };
  return (
    <>
      <Toolbar screen="deputy" />
      <AdoptBanner />
      <Pane label={t('screen.deputy')}>
        <Loaded query={useData('deputies')}>
          {(deputies) =>
            deputies.length === 0 ? (
              <p className="quiet">{t('deputy.empty')}</p>
            ) : (
              <ul>
                {deputies.map((deputy) => (
                  <li key={deputy.id} className="spread">
                    <span>{words.deputy(deputy)}</span>
                    <ActionButton className="danger" label={t('deputy.end')} run={() => dismiss(deputy.id)} />
                  </li>
                ))}
              </ul>
            )
          }
        </Loaded>
        <Heading title={t('deputy.new')} />
        <Loaded query={useData('holdings')}>
          {(holdings) => (holdings.some(canGive) ? <NewDeputy /> : <p>{t('given.nothingToGive')}</p>)}
        </Loaded>
      </Pane>
    </>
  );
}
