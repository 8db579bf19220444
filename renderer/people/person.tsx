import {
  CheckIcon,
  LayersIcon,
  type LucideIcon,
  MinusIcon,
  PlaneIcon,
  PlusIcon,
  SendIcon,
  XIcon,
} from 'lucide-react';
import type { ReactNode } from 'react';
import type { Dossier, Happening, StaffRow } from '../../shared/ui/department.ts';
import { useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { GiveButton } from '../given/give.tsx';
import { GrantTable } from '../given/grant-table.tsx';
import { decidedRoute } from '../inbox/inbox.tsx';
import { Chip } from '../widgets/chip.tsx';
import { EndDialog } from '../widgets/end-dialog.tsx';
import { DialogButton } from '../widgets/form.tsx';
import { Heading, Section } from '../widgets/layout.tsx';
import { Link } from '../widgets/links.tsx';
import { Avatar } from '../widgets/pictures.tsx';
import { When } from '../widgets/when.tsx';
import { GiveSameButton } from './same.tsx';

const ICONS: Record<Happening['kind'], LucideIcon> = {
  asked: SendIcon,
  approved: CheckIcon,
  refused: XIcon,
  given: PlusIcon,
  takenBack: MinusIcon,
  joined: LayersIcon,
};

export function StateChip({ state }: Pick<StaffRow, 'state'>): ReactNode {
  const { t } = useWords();
  return state && <Chip tone={state === 'invited' ? 'plain' : 'stop'}>{t(`people.${state}`)}</Chip>;
}

function Lately({ happening }: { happening: Happening }): ReactNode {
  const [words, { go }] = [useWords(), useShell()];
  const { kind, at } = happening;
  const Icon = ICONS[kind];
  const what = kind === 'joined' ? happening.team : words.place(happening.place);
  const text = words.t(`people.lately.${kind}`, { what });
  return (
    <li className="fact">
      <Icon />
      {'request' in happening ? (
        <Link
          onClick={() => go('inbox', kind === 'asked' ? happening.request : decidedRoute(happening.request))}
        >
          <span>
            {text}
            {happening.reason && <span className="quiet">{`: “${happening.reason}”`}</span>}
          </span>
        </Link>
      ) : (
        <span>{text}</span>
      )}
      <When time={at} />
    </li>
  );
}

/** All that one person has through the owner. */
export function PersonDetail({ dossier }: { dossier: Dossier }): ReactNode {
  const [words, { go }] = [useWords(), useShell()];
  const { t } = words;
  const { who, email, teams, state, resources, isDeputy, lately } = dossier;
  const [name, person] = [words.who(who), who.handle ?? ''];
  const waiting = useData('inbox').data?.filter(({ requester }) => requester.handle === person).length ?? 0;
  const hasAnything = resources + teams.length > 0 || isDeputy;
  const note = (
    <>
      <span>{email ?? person}</span>
      <StateChip state={state} />
      {teams.map((team) => (
        <Link key={team} onClick={() => go('teams', team)}>
          <Chip icon={LayersIcon}>{team}</Chip>
        </Link>
      ))}
      {isDeputy && <Chip icon={PlaneIcon}>{t('screen.deputy')}</Chip>}
    </>
  );
  return (
    <>
      <Heading picture={<Avatar who={who} size="large" />} title={name} note={note}>
        {state !== 'gone' && <GiveButton to={who} />}
        {hasAnything && (
          <DialogButton className="danger" label={t('people.takeAll')}>
            {(close) => (
              <EndDialog
                title={t('people.takeAllTitle', { name })}
                confirm={t('people.takeAllConfirm')}
                what={{ person }}
                onClose={close}
                onDone={() => go('people', person)}
              >
                {t('people.takeAllHint', { name })}
                {waiting > 0 && ` ${t('people.stillAsks', { name, count: waiting })}`}
              </EndDialog>
            )}
          </DialogButton>
        )}
      </Heading>
      <Section title={t('people.has', { name })} action={hasAnything && <GiveSameButton dossier={dossier} />}>
        <GrantTable
          label={t('people.has', { name })}
          query={{ person }}
          columns={['resource', 'can', 'from', 'until', 'lastUsed']}
          empty={<p className="card quiet">{t('people.hasNothing', { name })}</p>}
          actions={(only, onDone) => <GiveSameButton dossier={dossier} only={only} onDone={onDone} />}
        />
      </Section>
      {lately.length > 0 && (
        <Section title={t('people.lately')}>
          <ul className="tight lately">
            {lately.map((happening, index) => (
              <Lately key={index} happening={happening} />
            ))}
          </ul>
        </Section>
      )}
    </>
  );
}
