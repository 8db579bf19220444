import { CheckIcon, ClockIcon, SendIcon } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { DAY } from '../../shared/base/time.ts';
import type { OfferedTeam } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { Chip } from '../widgets/chip.tsx';
import { ReasonField } from '../widgets/fields.tsx';
import { Form } from '../widgets/form.tsx';
import { Heading, Section } from '../widgets/layout.tsx';
import { RightsTable, summarise } from '../widgets/links.tsx';
import type { Row } from '../widgets/list.tsx';
import { useDuration } from '../widgets/period-field.tsx';
import { TeamPicture } from '../widgets/pictures.tsx';
import { Giver } from './ask.tsx';

function JoiningState({ team }: { team: OfferedTeam }): ReactNode {
  const { t } = useWords();
  if (team.standing === 'member')
    return (
      <Chip tone="good" icon={CheckIcon}>
        {t('joining.member')}
      </Chip>
    );
  return (
    team.standing === 'waiting' && (
      <Chip tone="warn" icon={ClockIcon}>
        {t('request.status.waiting')}
      </Chip>
    )
  );
}

export function rowOfOfferedTeam(words: Wording, team: OfferedTeam): Row {
  return {
    picture: <TeamPicture />,
    title: team.name,
    note: summarise(words, team.gives),
    aside: <JoiningState team={team} />,
  };
}

/** The teams on offer that would give a resource. */
export function TeamsWith({ resource }: { resource: string }): ReactNode {
  const [words, { go }] = [useWords(), useShell()];
  const teams = (useData('offeredTeams').data ?? []).filter(
    ({ standing, gives }) =>
      standing !== 'member' && gives.some((right) => resource.startsWith(right.resource)),
  );
  if (teams.length === 0) return null;
  return (
    <Section title={words.t('joining.orJoin')}>
      {teams.map((team) => (
        <div key={team.id} className="offer">
          <TeamPicture />
          <div>
            <strong>{team.name}</strong>
            <p className="quiet">{summarise(words, team.gives)}</p>
          </div>
          <JoiningState team={team} />
          {team.standing === 'none' && (
            <button type="button" onClick={() => go('resources', team.id)}>
              {words.t('joining.ask')}
            </button>
          )}
        </div>
      ))}
    </Section>
  );
}

/** What a team gives, and the form that asks to join it, or to stay longer. */
export function OfferedTeamDetail({ team }: { team: OfferedTeam }): ReactNode {
  const words = useWords();
  const { t } = words;
  const { id, name, head, description, longest, gives, standing, until } = team;
  const [reason, setReason] = useState('');
  const [duration, durationField] = useDuration(
    longest,
    30 * DAY,
    standing === 'member' ? t('access.extendBy') : undefined,
  );
  const values = { name: words.who(head), duration: words.duration(longest), until: words.time(until) };
  return (
    <>
      <Heading picture={<TeamPicture size="large" />} title={name} note={t('joining.of', values)}>
        <JoiningState team={team} />
      </Heading>
      {description && <p dir="auto">{description}</p>}
      {standing === 'waiting' && <p className="card">{t('refusal.waiting')}</p>}
      {(standing === 'none' || (standing === 'member' && until !== undefined)) && (
        <Form
          isSheet
          icon={SendIcon}
          confirm={t('ask.one', values)}
          onSubmit={() => call('askToJoin', { id, reason, duration })}
        >
          <Giver who={head}>{t(standing === 'member' ? 'joining.stay' : 'joining.who', values)}</Giver>
          <ReasonField required value={reason} onChange={setReason} />
          {durationField}
        </Form>
      )}
      <Section title={t('joining.gives')}>
        {gives.length > 0 ? <RightsTable rights={gives} /> : <p className="quiet">{t('teams.noAccess')}</p>}
      </Section>
    </>
  );
}
