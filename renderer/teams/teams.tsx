import { type ReactNode, useState } from 'react';
import type { Team } from '../../shared/ui/views.ts';
import { call, useAction, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { AdoptBanner } from '../given/adopt.tsx';
import { TakeBackDialog } from '../given/take-back.tsx';
import { colleagues, SelectField, TextField } from '../widgets/fields.tsx';
import { DialogButton, Form, FormDialog, useImpactToast } from '../widgets/form.tsx';
import { Heading, Toolbar } from '../widgets/layout.tsx';
import { type Row, Split } from '../widgets/list.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { ErrorNote } from '../widgets/problem.tsx';
import { RosterDialog } from './roster.tsx';

function useAddMember(): (team: string, person: string) => Promise<void> {
  const [{ t }, report] = [useWords(), useImpactToast()];
  return async (team, person) =>
    report(t('teams.added', { team }), await call('addMember', { team, person }));
}

function NewTeamDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [{ t }, add] = [useWords(), useAddMember()];
  const [team, setTeam] = useState('');
  const [person, setPerson] = useState('');
  return (
    <FormDialog
      title={t('teams.newTitle')}
      confirm={t('teams.add')}
      onSubmit={() => add(team, person).then(onClose)}
      onClose={onClose}
    >
      <TextField required autoFocus maxLength={64} label={t('teams.name')} value={team} onChange={setTeam} />
      <SelectField
        label={t('teams.addPerson')}
        value={person}
        onChange={setPerson}
        choices={colleagues(useData('people').data)}
      />
    </FormDialog>
  );
}

function TeamDetail({ team: { name: team, members } }: { team: Team }): ReactNode {
  const [words, add] = [useWords(), useAddMember()];
  const { t } = words;
  const [person, setPerson] = useState('');
  const others = colleagues(useData('people').data).filter(
    ([handle]) => !members.some((member) => member.handle === handle),
  );
  return (
    <>
      <Heading title={team} note={t('teams.members', { count: members.length })} />
      <ul>
        {members.map((member) => {
          const name = words.who(member);
          return (
            <li key={member.handle} className="spread">
              <span>{name}</span>
              <DialogButton label={t('teams.remove')} fullLabel={`${t('teams.remove')} ${name}`}>
                {(close) => (
                  <TakeBackDialog
                    title={t('teams.removeTitle', { name, team })}
                    confirm={t('teams.removeConfirm')}
                    what={{ team, person: member.handle ?? '' }}
                    onClose={close}
                  />
                )}
              </DialogButton>
            </li>
          );
        })}
      </ul>
      {others.length > 0 && (
        <Form confirm={t('teams.add')} onSubmit={() => add(team, person).then(() => setPerson(''))}>
          <SelectField label={t('teams.addPerson')} value={person} onChange={setPerson} choices={others} />
        </Form>
      )}
    </>
  );
}

export function TeamsScreen(): ReactNode {
  const { t } = useWords();
  const roster = useAction(() => call('chooseRoster'));
  const rowOf = ({ name, members }: Team): Row => ({
    id: name,
    title: name,
    note: t('teams.members', { count: members.length }),
  });
  return (
    <>
      <Toolbar screen="teams">
        <button type="button" onClick={() => roster.mutate()}>
          {t('teams.import')}
        </button>
        <DialogButton className="primary" label={t('teams.new')}>
          {(close) => <NewTeamDialog onClose={close} />}
        </DialogButton>
      </Toolbar>
      <AdoptBanner />
      <ErrorNote error={roster.error} />
      {roster.data && <RosterDialog onClose={roster.reset} />}
      <Loaded query={useData('teams')} empty={t('teams.empty')}>
        {(teams) => (
          <Split label={t('screen.teams')} items={teams} rowOf={rowOf}>
            {(team) => <TeamDetail team={team} />}
          </Split>
        )}
      </Loaded>
    </>
  );
}
