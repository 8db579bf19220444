import { CheckIcon, ListChecksIcon, MessageCircleIcon } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Batch, Impact, InboxView } from '../../shared/ui/views.ts';
import { call } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { describeTerms, titleOf } from '../requests/summary.tsx';
import { toldBriefly } from '../widgets/effects.tsx';
import { ActionsField, ReasonField, TextField } from '../widgets/fields.tsx';
import { DialogButton, Form, FormDialog } from '../widgets/form.tsx';
import { dotted, Heading } from '../widgets/layout.tsx';
import { WhoLink } from '../widgets/links.tsx';
import { dayOf, DurationField, durationsUpTo, endOfDay, useOpenedAt } from '../widgets/period-field.tsx';
import { Tile } from '../widgets/pictures.tsx';
import { Failures } from '../widgets/problem.tsx';
import { When } from '../widgets/when.tsx';
import type { Draft } from './draft.ts';

type Decided = Batch & { readonly impact?: Impact };

/** Hears which requests have left the inbox by the owner's word. */
export type OnDecided = (ids: readonly string[]) => void;

/** Reports what was decided, and keeps what failed on show. */
function useOutcome(onDecided: OnDecided): [Batch | undefined, (result: Decided) => void] {
  const [words, { toast }] = [useWords(), useShell()];
  const [batch, setBatch] = useState<Batch>();
  const receive = (result: Decided): void => {
    const [first, second] = result.done;
    setBatch(result);
    if (!first) return;
    // A gain already says what was approved, and until when.
    const isTold = first.granted && result.impact?.effects.some(({ change }) => change === 'gains');
    const alone = isTold ? words.t('inbox.approved') : words.progress(first);
    const text = second ? words.t('inbox.done', { count: result.done.length }) : alone;
    const names = words.people(result.done.map(({ requester }) => requester));
    toast({
      topic: 'decision',
      ...(result.impact?.exact === false
        ? { text: words.t('inbox.savedOffline', { names }), isWarning: true }
        : { text, ...(result.impact && toldBriefly(words, result.impact)) }),
    });
    onDecided(result.done.map(({ id }) => id));
  };
  return [batch, receive];
}

function RefuseButton({
  items,
  onDecided,
}: {
  items: readonly InboxView[];
  onDecided: OnDecided;
}): ReactNode {
  const words = useWords();
  const [reason, setReason] = useState('');
  const [batch, receive] = useOutcome(onDecided);
  const [first, second] = items;
  const title = words.t('inbox.refuseTitle');
  return (
    <DialogButton label={words.t('inbox.refuse')}>
      {(close) => (
        <FormDialog
          danger
          title={title}
          confirm={title}
          onClose={close}
          onSubmit={() => call('refuse', { ids: items.map(({ id }) => id), reason }).then(receive)}
        >
          <p>
            {first && !second ? words.request(first) : words.t('inbox.refuseAll', { count: items.length })}
          </p>
          <ReasonField required autoFocus value={reason} onChange={setReason} />
          <Failures batch={batch} />
        </FormDialog>
      )}
    </DialogButton>
  );
}

/** How long the approval lasts: as asked, a usual shorter time, or to the end of a day. */
function useShortening({ item, draft, onDraft }: DecisionProps): {
  duration: number;
  end: number;
  field: ReactNode;
} {
  const words = useWords();
  const now = useOpenedAt();
  const start = item.startsAt ?? Math.max(now, item.extendsFrom ?? 0);
  const { length: choice = String(item.duration), day = dayOf(start + item.duration) } = draft;
  const duration =
    choice === 'until' ? Math.min(item.duration, (endOfDay(day) || start) - start) : Number(choice);
  const field = (
    <DurationField
      label={item.extendsFrom ? words.t('access.extendBy') : undefined}
      durations={durationsUpTo(item.duration).slice(-3)}
      others={[['until', words.t('ui.untilDay')]]}
      value={choice}
      onChange={(length) => onDraft({ ...draft, length })}
    >
      {choice === 'until' ? (
        <input
          type="date"
          required
          aria-label={words.t('ui.lastDay')}
          min={dayOf(start)}
          max={dayOf(start + item.duration)}
          value={day}
          onChange={({ target }) => onDraft({ ...draft, day: target.value })}
        />
      ) : (
        <When time={start + duration}>{words.t('ui.endsOn', { when: words.day(start + duration) })}</When>
      )}
    </DurationField>
  );
  return { duration, end: start + duration, field };
}

export interface DecisionProps {
  item: InboxView;
  draft: Draft;
  onDraft: (draft: Draft) => void;
  /** Off for a moment where the request came on show by itself. */
  isArmed: boolean;
  onDecided: OnDecided;
  onQuestion: () => void;
}

/** Approves as asked in one stroke. The fields can only narrow. */
export function Decision(props: DecisionProps): ReactNode {
  const { item, draft, onDraft, isArmed, onDecided, onQuestion } = props;
  const words = useWords();
  const { t } = words;
  const { canGive, team, startsAt } = item;
  const { actions = canGive.actions, path: resource } = draft;
  const setResource = (path: string): void => onDraft({ ...draft, path });
  const { duration, end, field } = useShortening(props);
  const [batch, receive] = useOutcome(onDecided);
  const [isQuestioned, setQuestioned] = useState(false);
  const path = resource?.trim() ?? '';
  const others = (
    <>
      <RefuseButton items={[item]} onDecided={onDecided} />
      <button type="button" onClick={onQuestion}>
        <MessageCircleIcon />
        {t('inbox.question')}
      </button>
    </>
  );
  const approve = (): Promise<void> =>
    call('approve', {
      ids: [item.id],
      duration,
      ...(!team && { actions: [...actions], resource: path }),
    }).then(receive);
  const submit = async (): Promise<void> => {
    if (path && (await call('isMissing', { id: item.id, resource: path }))) setQuestioned(true);
    else await approve();
  };

  if (!team && canGive.actions.length === 0) {
    return (
      <Form isSheet buttons={others}>
        <p className="banner">{t('inbox.cannotGive')}</p>
      </Form>
    );
  }
  const withheld = item.actions.filter((action) => !canGive.actions.includes(action));
  return (
    <Form
      isSheet
      hasShortcut
      icon={CheckIcon}
      confirm={t('inbox.approve')}
      onSubmit={submit}
      disabled={!isArmed || (!team && actions.length === 0)}
      buttons={others}
    >
      {(item.needed > 1 || startsAt !== undefined || item.delegable) && (
        <p className="sheet-head">
          {item.needed > 1 ? `${words.request(item)} ${words.progress(item)}` : words.request(item)}
        </p>
      )}
      {!team && (
        <ActionsField
          among={canGive.actions}
          value={actions}
          onChange={(ticked) => onDraft({ ...draft, actions: ticked })}
        >
          {resource === undefined && item.category !== 'file' && (
            <button type="button" className="link" onClick={() => setResource('')}>
              {t('inbox.onlyPart')}
            </button>
          )}
        </ActionsField>
      )}
      {resource !== undefined && (
        <TextField
          autoFocus={resource === ''}
          label={t('ui.subfolder')}
          value={resource}
          onChange={setResource}
        />
      )}
      {field}
      {withheld.length > 0 && (
        <p className="banner">{t('inbox.withheld', { actions: words.actions(withheld) })}</p>
      )}
      {end > (canGive.until ?? Infinity) && (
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
          <p>{t('inbox.missing', { path, place: words.place(item), who: words.who(item.requester) })}</p>
        </FormDialog>
      )}
    </Form>
  );
}

/** Decides the ticked requests alike, each as it was asked. */
export function JointDecision({
  items,
  narrowed,
  onDecided,
  children,
}: {
  items: readonly InboxView[];
  /** One that the owner has narrowed, and so would not want approved as it was asked. */
  narrowed?: InboxView;
  onDecided: OnDecided;
  children: ReactNode;
}): ReactNode {
  const words = useWords();
  const { t } = words;
  const [batch, receive] = useOutcome(onDecided);
  return (
    <>
      <Heading
        picture={<Tile icon={ListChecksIcon} hue={175} size="large" />}
        title={t('ui.selected', { count: items.length })}
      >
        {children}
      </Heading>
      <Form
        hasShortcut
        icon={CheckIcon}
        confirm={t('inbox.approveAll', { count: items.length })}
        onSubmit={() => call('approve', { ids: items.map(({ id }) => id) }).then(receive)}
        buttons={<RefuseButton items={items} onDecided={onDecided} />}
        disabled={Boolean(narrowed)}
      >
        {narrowed && <p className="banner">{t('inbox.narrowed', { name: words.who(narrowed.requester) })}</p>}
        <Failures batch={batch} />
      </Form>
      <ul className="lines stacked">
        {items.map((item) => (
          <li key={item.id}>
            <WhoLink who={item.requester} />
            <div>
              <p>{titleOf(words, item)}</p>
              <p className="quiet">
                {dotted(describeTerms(words, item), item.delegable && t('given.mayPassOn'))}
              </p>
            </div>
          </li>
        ))}
      </ul>
    </>
  );
}
