import { type ReactNode, useState } from 'react';
import type { Batch, Impact, InboxView } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { ActionsField, Checklist, ReasonField, SelectField, TextField } from '../widgets/fields.tsx';
import { DialogButton, Form, FormDialog } from '../widgets/form.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { durationsUpTo, useOpenedAt } from '../widgets/period-field.tsx';
import { Failures } from '../widgets/problem.tsx';

type Decided = Batch & { readonly impact?: Impact };

/** Reports what was decided, keeps what failed on show, and calls `onDone` where nothing did. */
function useOutcome(onDone?: () => void): [Batch | undefined, (result: Decided) => void] {
  const [words, { toast }] = [useWords(), useShell()];
  const [batch, setBatch] = useState<Batch>();
  const receive = (result: Decided): void => {
    const [first, second] = result.done;
    setBatch(result);
    if (first) {
      // A gain already says what was approved, and until when.
      const isTold = first.granted && result.impact?.effects.some(({ change }) => change === 'gains');
      const alone = isTold ? words.t('inbox.approved') : words.progress(first);
      toast({
        text: second ? words.t('inbox.done', { count: result.done.length }) : alone,
        effects: result.impact && words.impact(result.impact),
      });
    }
    if (result.failed.length === 0) onDone?.();
  };
  return [batch, receive];
}

function RefuseDialog({ item, onClose }: { item: InboxView; onClose: () => void }): ReactNode {
  const words = useWords();
  const [reason, setReason] = useState('');
  const [batch, receive] = useOutcome(onClose);
  const title = words.t('inbox.refuseTitle');
  return (
    <FormDialog
      danger
      title={title}
      confirm={title}
      onClose={onClose}
      onSubmit={() => call('refuse', { ids: [item.id], reason }).then(receive)}
    >
      <p>{words.request(item)}</p>
      <ReasonField required autoFocus value={reason} onChange={setReason} />
      <Failures batch={batch} />
    </FormDialog>
  );
}

/** Approves as asked in one click. The fields can only narrow. */
export function Decision({ item }: { item: InboxView }): ReactNode {
  const words = useWords();
  const { t } = words;
  const { canGive } = item;
  const [actions, setActions] = useState(canGive.actions);
  const [resource, setResource] = useState('');
  const [duration, setDuration] = useState(item.duration);
  const [batch, receive] = useOutcome();
  const [isQuestioned, setQuestioned] = useState(false);
  const now = useOpenedAt();
  const path = resource.trim();
  const refuse = (
    <DialogButton label={t('inbox.refuse')}>
      {(close) => <RefuseDialog item={item} onClose={close} />}
    </DialogButton>
  );
  const approve = (): Promise<void> =>
    call('approve', { ids: [item.id], actions: [...actions], resource: path, duration }).then(receive);
  const submit = async (): Promise<void> => {
    if (path && (await call('isMissing', { id: item.id, resource: path }))) setQuestioned(true);
    else await approve();
  };

  if (canGive.actions.length === 0) {
    return (
      <Form buttons={refuse}>
        <p className="banner">{t('inbox.cannotGive')}</p>
      </Form>
    );
  }
  return (
    <Form confirm={t('inbox.approve')} onSubmit={submit} disabled={actions.length === 0} buttons={refuse}>
      <div className="inline fields card" role="group" aria-label={t('inbox.narrow')}>
        <ActionsField among={canGive.actions} value={actions} onChange={setActions} />
        <SelectField
          label={t('ui.duration')}
          value={String(duration)}
          onChange={(value) => setDuration(Number(value))}
          choices={durationsUpTo(item.duration).map((choice) => [String(choice), words.duration(choice)])}
        />
        <TextField label={t('ui.subfolder')} value={resource} onChange={setResource} />
      </div>
      {(item.startsAt ?? Math.max(now, item.extendsFrom ?? 0)) + duration > (canGive.until ?? Infinity) && (
        <p className="banner">{t('inbox.capped', { time: words.time(canGive.until) })}</p>
      )}
      <Failures batch={batch} />
      {isQuestioned && (
        <FormDialog
          title={t('inbox.missingTitle')}
          confirm={t('inbox.missingConfirm')}
          onSubmit={() => approve().then(() => setQuestioned(false))}
          onClose={() => setQuestioned(false)}
        >
          <p className="breakable">
            {t('inbox.missing', { path, place: words.place(item), who: words.who(item.requester) })}
          </p>
        </FormDialog>
      )}
    </Form>
  );
}

export function DecideSeveralDialog({ onClose }: { onClose: () => void }): ReactNode {
  const words = useWords();
  const { t } = words;
  const query = useData('inbox');
  const [ticked, setTicked] = useState<readonly string[]>([]);
  const [reason, setReason] = useState('');
  const [batch, receive] = useOutcome(onClose);
  const ids = (query.data ?? []).map(({ id }) => id).filter((id) => ticked.includes(id));
  // A reason is only for refusing, so once one is typed, Enter must not approve.
  const isRefusing = reason.trim() !== '';
  const decide = (): Promise<void> =>
    (isRefusing ? call('refuse', { ids, reason }) : call('approve', { ids })).then(receive);
  return (
    <FormDialog
      title={t('inbox.severalTitle')}
      confirm={t(isRefusing ? 'inbox.refuseTitle' : 'inbox.approve')}
      danger={isRefusing}
      disabled={ids.length === 0}
      onSubmit={decide}
      onClose={onClose}
    >
      <Loaded query={query} empty={t('inbox.empty')}>
        {(items) => (
          <Checklist
            label={t('inbox.waiting')}
            value={ticked}
            onChange={setTicked}
            choices={items.map((item) => [
              item.id,
              `${words.request(item)} ${item.reason && `“${item.reason}”`}`,
            ])}
          />
        )}
      </Loaded>
      <ReasonField label={t('inbox.refusalReason')} value={reason} onChange={setReason} />
      <Failures batch={batch} />
    </FormDialog>
  );
}
