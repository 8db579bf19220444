import { CalendarClockIcon, UserMinusIcon } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import { foldName } from '../../shared/base/text.ts';
import { DAY } from '../../shared/base/time.ts';
import { isEndingSoon } from '../../shared/ui/department.ts';
import type { Team, Who } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { type Column, DataTable } from '../widgets/data-table.tsx';
import { EndDialog } from '../widgets/end-dialog.tsx';
import { TextField } from '../widgets/fields.tsx';
import { DialogButton, FormDialog, useImpactToast } from '../widgets/form.tsx';
import { WhoLink } from '../widgets/links.tsx';
import { dayOf, DurationField, endOfDay, useOpenedAt } from '../widgets/period-field.tsx';
import { PeoplePicker } from '../widgets/picker.tsx';
import { Ends, useNow } from '../widgets/when.tsx';

type Member = Team['members'][number];

/** A membership's end, and the fields that choose it. */
function useMembershipEnd(initial?: number): [number | 'never', ReactNode] {
  const [{ t }, now] = [useWords(), useOpenedAt()];
  const [choice, setChoice] = useState(initial === undefined ? 'never' : 'day');
  const [day, setDay] = useState(dayOf(initial ?? now + 30 * DAY));
  const fields = (
    <DurationField
      durations={[]}
      others={[
        ['never', t('given.noEnd')],
        ['day', t('ui.untilDay')],
      ]}
      value={choice}
      onChange={setChoice}
    >
      {choice === 'day' && (
        <input
          type="date"
          required
          aria-label={t('ui.lastDay')}
          min={dayOf(now)}
          max={dayOf(now + 4 * 365 * DAY)}
          value={day}
          onChange={({ target }) => setDay(target.value)}
        />
      )}
    </DurationField>
  );
  return [choice === 'day' ? endOfDay(day) : 'never', fields];
}

/** Adds people to a team, or with no `team` makes a new one. */
export function AddMembersDialog({ team, onClose }: { team?: Team; onClose: () => void }): ReactNode {
  const [{ t }, report, { go }] = [useWords(), useImpactToast(), useShell()];
  const [name, setName] = useState(team?.name ?? '');
  const [people, setPeople] = useState<Who[]>([]);
  const [until, endFields] = useMembershipEnd();
  const isTaken = useData('teams').data?.some((other) => !team && foldName(other.name) === foldName(name));
  const add = async (): Promise<void> => {
    report(
      t('teams.added', { team: name }),
      await call('addMembers', { team: name, people: people.flatMap(({ handle }) => handle ?? []), until }),
    );
    onClose();
    go('teams', name);
  };
  return (
    <FormDialog
      title={team ? t('teams.addTitle', { team: name }) : t('teams.newTitle')}
      confirm={t('teams.add')}
      disabled={people.length === 0 || isTaken}
      onSubmit={add}
      onClose={onClose}
    >
      {!team && (
        <TextField
          required
          autoFocus
          maxLength={64}
          label={t('teams.name')}
          value={name}
          onChange={setName}
        />
      )}
      {isTaken && <p className="banner">{t('teams.taken')}</p>}
      <PeoplePicker
        autoFocus={Boolean(team)}
        label={t('screen.people')}
        except={team?.members}
        value={people}
        onChange={setPeople}
      />
      {endFields}
    </FormDialog>
  );
}

function ChangeEndDialog({
  team,
  member,
  onClose,
}: {
  team: string;
  member: Member;
  onClose: () => void;
}): ReactNode {
  const [words, { toast }] = [useWords(), useShell()];
  const { t } = words;
  const [until, endFields] = useMembershipEnd(member.until);
  const values = { name: words.who(member), team };
  const save = async (): Promise<void> => {
    await call('addMembers', { team, people: [member.handle ?? ''], until });
    toast({
      text: t('teams.endChanged', { ...values, until: words.time(until === 'never' ? undefined : until) }),
    });
    onClose();
  };
  return (
    <FormDialog title={t('teams.endTitle', values)} confirm={t('ui.save')} onSubmit={save} onClose={onClose}>
      {endFields}
    </FormDialog>
  );
}

export function Members({ team: { name: team, members } }: { team: Team }): ReactNode {
  const [words, now] = [useWords(), useNow()];
  const { t } = words;
  const items = useMemo(() => members.toSorted((a, b) => a.name.localeCompare(b.name)), [members]);
  const tools = (member: Member): ReactNode => {
    const values = { name: words.who(member), team };
    return (
      <>
        <DialogButton className="icon" icon={CalendarClockIcon} fullLabel={t('teams.endTitle', values)}>
          {(close) => <ChangeEndDialog team={team} member={member} onClose={close} />}
        </DialogButton>
        <DialogButton className="icon" icon={UserMinusIcon} fullLabel={t('teams.remove', values)}>
          {(close) => (
            <EndDialog
              title={t('teams.removeTitle', values)}
              confirm={t('teams.removeConfirm')}
              what={{ team, people: [member.handle ?? ''] }}
              onClose={close}
            />
          )}
        </DialogButton>
      </>
    );
  };
  const columns: Column<Member>[] = [
    { name: 'member', title: t('ui.person'), cell: (member) => <WhoLink who={member} /> },
    {
      name: 'membership',
      title: t('teams.membership'),
      cell: ({ until }) =>
        until === undefined ? (
          t('given.noEnd')
        ) : (
          <Ends until={until} isSoon={isEndingSoon({ status: 'active', until }, now)} />
        ),
    },
    { name: 'tools', title: t('ui.change'), cell: tools },
  ];
  if (items.length === 0) return <p className="card quiet">{t('teams.noMembers')}</p>;
  return (
    <DataTable
      label={t('teams.membersTitle')}
      rows={{ items, total: items.length }}
      columns={columns}
      idOf={({ handle = '' }) => handle}
    />
  );
}
