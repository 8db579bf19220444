import { PlusIcon } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import { CONNECT } from '../../shared/api/branch/usual-action.ts';
import { unique } from '../../shared/base/collections.ts';
import { DAY } from '../../shared/base/time.ts';
import { innermost } from '../../shared/ui/find.ts';
import type { Holding, RightView, Who } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { ActionsField, Check, TextField } from '../widgets/fields.tsx';
import { DialogButton, FormDialog, useImpactToast } from '../widgets/form.tsx';
import { useOpenedAt, usePeriod } from '../widgets/period-field.tsx';
import { PeoplePicker, PlacePicker } from '../widgets/picker.tsx';

export function canGive({ status, delegableUntil }: Holding): boolean {
  return status === 'active' && delegableUntil !== undefined;
}

/** What the owner can give at one resource, and until when all of that lasts. */
type Givable = RightView & { readonly until: number };

function givableAmong(holdings: readonly Holding[]): Givable[] {
  const byResource = new Map<string, Givable>();
  for (const holding of holdings.filter(canGive)) {
    const { actions = [], until = Infinity } = byResource.get(holding.resource) ?? {};
    byResource.set(holding.resource, {
      ...holding,
      actions: unique([...actions, ...holding.actions]),
      until: Math.min(until, holding.delegableUntil ?? 0),
    });
  }
  return [...byResource.values()];
}

interface Start {
  to?: Who;
  resource?: string;
}

/** Every field is bounded by what the owner holds, so the form cannot say more than they have. */
function GiveForm({
  among,
  start,
  onClose,
}: {
  among: readonly Givable[];
  start: Start;
  onClose: () => void;
}): ReactNode {
  const [words, report, now] = [useWords(), useImpactToast(), useOpenedAt()];
  const { t } = words;
  const first = innermost(among, start.resource) ?? (among.length === 1 ? among[0] : undefined);
  const [to, setTo] = useState(start.to ? [start.to] : []);
  const [chosen, setChosen] = useState(first ? [first] : []);
  const [ticked, setTicked] = useState<readonly string[]>(['read', CONNECT]);
  const [path, setPath] = useState(
    decodeURIComponent(start.resource?.slice(first?.resource.length, -1) ?? ''),
  );
  const [delegable, setDelegable] = useState(false);
  const [period, periodFields] = usePeriod(
    { latest: Math.min(...chosen.map(({ until }) => until)) },
    30 * DAY,
  );

  // A TCP service has no parts.
  const hasParts = chosen.length === 1 && chosen[0]?.actions.join() !== CONNECT;
  const segments = (hasParts ? path : '')
    .split(/[/\\]/)
    .map((segment) => segment.trim())
    .filter((segment) => !/^\.{0,2}$/.test(segment));
  const rights = chosen.map((held): RightView => {
    const actions = held.actions.filter((action) => ticked.includes(action));
    const resource = held.resource + segments.map((segment) => `${encodeURIComponent(segment)}/`).join('');
    return segments.length > 0
      ? { resource, actions, title: segments.join('/'), within: held.title }
      : { ...held, actions };
  });
  const isComplete =
    to.length > 0 &&
    rights.length > 0 &&
    rights.every(({ actions }) => actions.length > 0) &&
    period.duration > 0;
  const since = period.startsAt ?? now;
  const summary = t(since > now ? 'given.summaryLater' : 'given.summary', {
    count: to.length,
    who: words.people(to),
    rights: words.list(rights.map((right) => words.right(right))),
    since: words.time(since),
    until: words.time(since + period.duration),
  });

  const give = async (): Promise<void> => {
    const { missing, ...impact } = await call('give', {
      rights: rights.map(({ resource, actions }) => ({ resource, actions: [...actions] })),
      to: to.map(({ handle, name }) => (handle ? { person: handle } : { team: name })),
      delegable,
      ...period,
    });
    const [absent] = missing;
    report(
      absent ? t('given.doneMissing', { place: words.place(absent) }) : t('given.done'),
      impact,
      Boolean(absent),
    );
    onClose();
  };
  return (
    <FormDialog
      title={t('given.giveTitle')}
      confirm={t('given.confirm')}
      onSubmit={give}
      onClose={onClose}
      disabled={!isComplete}
    >
      <PeoplePicker withTeams autoFocus={!start.to} label={t('given.to')} value={to} onChange={setTo} />
      <PlacePicker
        autoFocus={Boolean(start.to)}
        label={t('ask.scope')}
        among={among}
        value={chosen}
        onChange={setChosen}
      />
      {hasParts && <TextField label={t('ui.subfolder')} value={path} onChange={setPath} />}
      <ActionsField
        among={unique((chosen.length > 0 ? chosen : among).flatMap(({ actions }) => actions))}
        value={ticked}
        onChange={setTicked}
      >
        <Check label={t('given.passOn')} value={delegable} onChange={setDelegable} />
      </ActionsField>
      {periodFields}
      <div aria-live="polite">
        {isComplete && (
          <p className="card">{`${summary} ${t(delegable ? 'grant.delegable' : 'grant.notDelegable')}`}</p>
        )}
      </div>
    </FormDialog>
  );
}

export function GiveDialog({ onClose, ...start }: Start & { onClose: () => void }): ReactNode {
  const { t } = useWords();
  const holdings = useData('holdings').data;
  const among = useMemo(() => givableAmong(holdings ?? []), [holdings]);
  if (among.length > 0) return <GiveForm among={among} start={start} onClose={onClose} />;
  return (
    <FormDialog title={t('given.giveTitle')} onClose={onClose}>
      <p>{t(holdings ? 'given.nothingToGive' : 'ui.loading')}</p>
    </FormDialog>
  );
}

export function GiveButton({ className, ...start }: Start & { className?: string }): ReactNode {
  return (
    <DialogButton icon={PlusIcon} label={useWords().t('given.give')} className={className}>
      {(close) => <GiveDialog {...start} onClose={close} />}
    </DialogButton>
  );
}
