import { type ReactNode, useState } from 'react';
import type { Holding, Who } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { ActionsField, Check, SelectField, TextField } from '../widgets/fields.tsx';
import { DialogButton, FormDialog, useImpactToast } from '../widgets/form.tsx';
import { useOpenedAt, usePeriod } from '../widgets/period-field.tsx';

function canGive({ status, delegableUntil }: Holding): boolean {
  return status === 'active' && delegableUntil !== undefined;
}

/** Every field is bounded by one right that the owner holds, so the form cannot say more than they have. */
function GiveDialog({ initial, onClose }: { initial?: string; onClose: () => void }): ReactNode {
  const [words, report] = [useWords(), useImpactToast()];
  const { t } = words;
  const holdings = useData('holdings').data?.filter(canGive);
  const teams = (useData('teams').data ?? []).map(({ name }): Who => ({
    kind: 'team',
    name,
    verified: true,
  }));
  const people = (useData('people').data ?? []).filter(({ isMe }) => !isMe);
  const [chosen, setChosen] = useState(initial);
  const [recipient, setRecipient] = useState('');
  const [ticked, setTicked] = useState<readonly string[]>(['read']);
  const [path, setPath] = useState('');
  const [delegable, setDelegable] = useState(false);
  const holding = holdings?.find(({ id }) => id === chosen) ?? holdings?.[0];
  const [period, periodFields] = usePeriod({ latest: holding?.delegableUntil });
  const now = useOpenedAt();
  const title = t('given.giveTitle');
  if (!holding) {
    return (
      <FormDialog title={title} onClose={onClose}>
        <p>{t(holdings ? 'given.nothingToGive' : 'ui.loading')}</p>
      </FormDialog>
    );
  }

  const keyOf = ({ kind, handle, name }: Who): string => `${kind} ${handle ?? name}`;
  const to = [...teams, ...people].find((who) => keyOf(who) === recipient);
  const actions = holding.actions.filter((action) => ticked.includes(action));
  const segments = path
    .split(/[/\\]/)
    .map((segment) => segment.trim())
    .filter((segment) => !/^\.{0,2}$/.test(segment));
  const resource = holding.resource + segments.map((segment) => `${encodeURIComponent(segment)}/`).join('');
  const place =
    segments.length > 0 ? { resource, title: segments.join('/'), within: holding.title } : holding;
  const since = period.startsAt ?? now;
  const isComplete = to !== undefined && actions.length > 0 && period.duration > 0;

  const give = async (): Promise<void> => {
    if (!to) return;
    const { grant, impact, isMissing } = await call('delegate', {
      resource,
      actions,
      delegable,
      to: to.handle ? { person: to.handle } : { team: to.name },
      ...period,
    });
    const done = isMissing ? t('given.doneMissing', { place: words.place(grant) }) : t('given.done');
    report(grant.queued ? t('grant.queued') : done, impact, isMissing);
    onClose();
  };
  return (
    <FormDialog
      title={title}
      confirm={t('given.confirm')}
      onSubmit={give}
      onClose={onClose}
      disabled={!isComplete}
    >
      <div className="inline fields">
        <SelectField
          label={t('given.to')}
          value={recipient}
          onChange={setRecipient}
          choices={[...teams, ...people].map((who) => [keyOf(who), words.who(who)])}
        />
        <SelectField
          label={t('ask.scope')}
          value={holding.id}
          onChange={setChosen}
          choices={(holdings ?? []).map((each) => [each.id, words.place(each)])}
        />
      </div>
      <TextField label={t('ui.subfolder')} value={path} onChange={setPath} />
      <div className="inline fields">
        <ActionsField among={holding.actions} value={actions} onChange={setTicked} />
        {periodFields}
      </div>
      <Check label={t('given.passOn')} value={delegable} onChange={setDelegable} />
      <div aria-live="polite">
        {isComplete && (
          <p className="card lead">
            {words.grant({
              ...place,
              actions,
              to,
              delegable,
              since,
              until: since + period.duration,
              status: since > now ? 'upcoming' : 'active',
            })}
          </p>
        )}
      </div>
    </FormDialog>
  );
}

export function GiveButton({ holding, className }: { holding?: string; className?: string }): ReactNode {
  return (
    <DialogButton label={useWords().t('given.give')} className={className}>
      {(close) => <GiveDialog initial={holding} onClose={close} />}
    </DialogButton>
  );
}
