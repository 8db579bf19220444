import { type ReactNode, useState } from 'react';
import { unique } from '../../shared/base/collections.ts';
import type { Output } from '../../shared/ui/contract.ts';
import type { Deputy } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { AdoptBanner } from '../given/adopt.tsx';
import { EndDialog } from '../given/take-back.tsx';
import { Checklist, colleagues, SelectField } from '../widgets/fields.tsx';
import { DialogButton, Form, useImpactToast } from '../widgets/form.tsx';
import { Heading, Pane, Toolbar } from '../widgets/layout.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { useDates } from '../widgets/period-field.tsx';

type Rights = Output<'delegableRights'>;

/** A resource brings all that is held inside it, so only the outermost ones can be chosen apart. */
function outermost(rights: Rights): string[] {
  const all = unique(rights.map(({ resource }) => resource));
  return all.filter((inner) => !all.some((outer) => outer !== inner && inner.startsWith(outer)));
}

function NewDeputy({ rights }: { rights: Rights }): ReactNode {
  const [words, report] = [useWords(), useImpactToast()];
  const { t } = words;
  const people = useData('people').data;
  const [handle, setHandle] = useState('');
  const [unticked, setUnticked] = useState<readonly string[]>([]);
  const [{ startsAt: since = 0, duration }, dateFields] = useDates({}, 7);
  const person = people?.find((who) => who.handle === handle);
  const until = since + duration;
  const lasting = rights.filter((right) => right.until > since);
  const heldIn = (place: string): Rights => lasting.filter(({ resource }) => resource.startsWith(place));
  const places = outermost(lasting);
  const only = places.filter((place) => !unticked.includes(place));
  const label = (right: Rights[number]): string =>
    right.until < until ? words.held(right) : words.right(right);

  const appoint = async (): Promise<void> => {
    report(t('deputy.done'), await call('appointDeputy', { person: handle, since, until, only }));
    setHandle('');
  };
  return (
    <Form confirm={t('deputy.confirm')} onSubmit={appoint} disabled={only.length === 0}>
      <div className="inline fields">
        <SelectField
          label={t('ui.person')}
          value={handle}
          onChange={setHandle}
          choices={colleagues(people)}
        />
        {dateFields}
      </div>
      {places.length === 0 ? (
        <p className="banner">{t('deputy.nothingThen')}</p>
      ) : (
        <Checklist
          label={t('deputy.rights')}
          value={only}
          onChange={(ticked) => setUnticked(places.filter((place) => !ticked.includes(place)))}
          choices={places.map((place) => [place, heldIn(place).map(label).join('; ')])}
        />
      )}
      {person && duration > 0 && only.length > 0 && (
        <p className="card lead">{words.deputy({ person, rights: only.flatMap(heldIn), since, until })}</p>
      )}
      <p>{t('deputy.warning')}</p>
    </Form>
  );
}

function DeputyRow({ deputy }: { deputy: Deputy }): ReactNode {
  const words = useWords();
  const { t } = words;
  const { id, person } = deputy;
  return (
    <li className="spread">
      <span>{words.deputy(deputy)}</span>
      <DialogButton className="danger" label={t('deputy.end')}>
        {(close) => (
          <EndDialog
            title={t('deputy.endTitle', { name: words.who(person) })}
            confirm={t('deputy.endConfirm')}
            what={{ deputy: id }}
            end={() => call('dismissDeputy', { id })}
            onClose={close}
          >
            <p className="quiet">{t('deputy.warning')}</p>
          </EndDialog>
        )}
      </DialogButton>
    </li>
  );
}

export function DeputyScreen(): ReactNode {
  const { t } = useWords();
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
                  <DeputyRow key={deputy.id} deputy={deputy} />
                ))}
              </ul>
            )
          }
        </Loaded>
        <Heading title={t('deputy.new')} />
        <Loaded query={useData('delegableRights')}>
          {(rights) => (rights.length > 0 ? <NewDeputy rights={rights} /> : <p>{t('deputy.nothing')}</p>)}
        </Loaded>
      </Pane>
    </>
  );
}
