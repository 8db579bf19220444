import { PlaneIcon } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { unique } from '../../shared/base/collections.ts';
import type { Output } from '../../shared/ui/contract.ts';
import type { Deputy, Who } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { AdoptBanner } from '../given/adopt.tsx';
import { Chip } from '../widgets/chip.tsx';
import { EndDialog } from '../widgets/end-dialog.tsx';
import { Checklist, FieldGroup } from '../widgets/fields.tsx';
import { DialogButton, Form, useImpactToast } from '../widgets/form.tsx';
import { dotted, Heading, Pane, Section, Toolbar } from '../widgets/layout.tsx';
import { summarise, WhoLink } from '../widgets/links.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { useDates } from '../widgets/period-field.tsx';
import { PeoplePicker } from '../widgets/picker.tsx';
import { Avatar, Tile } from '../widgets/pictures.tsx';
import { useNow } from '../widgets/when.tsx';

type Rights = Output<'delegableRights'>;

/** A resource brings all that is held inside it, so only the outermost ones can be chosen apart. */
function outermost(rights: Rights): string[] {
  const all = unique(rights.map(({ resource }) => resource));
  return all.filter((inner) => !all.some((outer) => outer !== inner && inner.startsWith(outer)));
}

function NewDeputy({ rights }: { rights: Rights }): ReactNode {
  const [words, report] = [useWords(), useImpactToast()];
  const { t } = words;
  const [people, setPeople] = useState<Who[]>([]);
  const [unticked, setUnticked] = useState<readonly string[]>([]);
  const [{ startsAt: since = 0, duration }, dateFields] = useDates({}, 7);
  const [person] = people;
  const until = since + duration;
  const lasting = rights.filter((right) => right.until > since);
  const heldIn = (place: string): Rights => lasting.filter(({ resource }) => resource.startsWith(place));
  const places = outermost(lasting);
  const only = places.filter((place) => !unticked.includes(place));
  const label = (right: Rights[number]): string =>
    dotted(
      words.place(right),
      words.actions(right.actions),
      right.until < until && words.t('ui.endsOn', { when: words.day(right.until) }),
    );

  const appoint = async (): Promise<void> => {
    report(
      t('deputy.done'),
      await call('appointDeputy', { person: person?.handle ?? '', since, until, only }),
    );
    setPeople([]);
  };
  return (
    <Form
      isSheet
      icon={PlaneIcon}
      confirm={t('deputy.confirm')}
      onSubmit={appoint}
      disabled={!person || only.length === 0}
    >
      <p className="sheet-head">{t('deputy.warning')}</p>
      <PeoplePicker isSingle label={t('ui.person')} value={people} onChange={setPeople} />
      <FieldGroup label={t('access.when')}>
        <div className="inline dates">{dateFields}</div>
      </FieldGroup>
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
        <p>
          {t('deputy.summary', {
            who: words.who(person),
            count: only.length,
            since: words.time(since),
            until: words.time(until),
          })}
        </p>
      )}
    </Form>
  );
}

function DeputyRow({ deputy }: { deputy: Deputy }): ReactNode {
  const words = useWords();
  const { t } = words;
  const { id, person, rights, since, until } = deputy;
  const now = useNow();
  return (
    <li className="offer">
      <Avatar who={person} />
      <div>
        <WhoLink who={person} hasPicture={false} />
        <p className="quiet">
          {rights.length === 0
            ? words.deputy(deputy)
            : dotted(`${words.day(since)} – ${words.day(until)}`, summarise(words, rights))}
        </p>
      </div>
      <Chip tone={since > now ? 'plain' : 'good'}>
        {t(since > now ? 'grant.status.upcoming' : 'grant.status.active')}
      </Chip>
      <DialogButton className="danger" label={t('deputy.end')}>
        {(close) => (
          <EndDialog
            title={t('deputy.endTitle', { name: words.who(person) })}
            confirm={t('deputy.endConfirm')}
            what={{ deputy: id }}
            reason=""
            onClose={close}
          >
            {t('deputy.warning')}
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
              <Heading
                picture={<Tile icon={PlaneIcon} hue={250} size="large" />}
                title={t('deputy.empty')}
                note={t('deputy.emptyHint')}
              />
            ) : (
              <ul className="tight">
                {deputies.map((deputy) => (
                  <DeputyRow key={deputy.id} deputy={deputy} />
                ))}
              </ul>
            )
          }
        </Loaded>
        <Section title={t('deputy.new')}>
          <Loaded query={useData('delegableRights')}>
            {(rights) => (rights.length > 0 ? <NewDeputy rights={rights} /> : <p>{t('deputy.nothing')}</p>)}
          </Loaded>
        </Section>
      </Pane>
    </>
  );
}
