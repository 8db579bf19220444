import { useQuery } from '@tanstack/react-query';
import { SendIcon } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { DAY } from '../../shared/base/time.ts';
import type { Batch, OfferView, Place, Refusal, RequestView, Who } from '../../shared/ui/views.ts';
import { call, dataQuery, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { ActionsField, Check, ReasonField, SelectField } from '../widgets/fields.tsx';
import { Form, FormDialog } from '../widgets/form.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { usePeriod } from '../widgets/period-field.tsx';
import { PlacePicker } from '../widgets/picker.tsx';
import { Avatar } from '../widgets/pictures.tsx';
import { Details, Failures } from '../widgets/problem.tsx';

interface AskProps {
  place: Place;
  action: string;
  offer: OfferView;
  /** The form answers a refusal: it takes the focus, and with `resume` the resource opens once it is approved. */
  refusal?: { resume: boolean };
  onAsked?: (request: RequestView) => void;
}

/** Who can give something, and for how long. */
export function Giver({ who, children }: { who?: Who; children: string }): ReactNode {
  return (
    <p className="sheet-head">
      {who && <Avatar who={who} size="small" />}
      <span>{children}</span>
    </p>
  );
}

export function AskForm({ place, action, offer, refusal, onAsked }: AskProps): ReactNode {
  const words = useWords();
  const { t } = words;
  const [resource, setResource] = useState(place.resource);
  const [actions, setActions] = useState<readonly string[]>([action]);
  const [reason, setReason] = useState('');
  const [batch, setBatch] = useState<Batch>();
  const [period, periodFields] = usePeriod({ longest: offer.longest });
  const [approver, other] = offer.approvers;

  const send = async (): Promise<void> => {
    const result = await call('ask', {
      rights: [{ resource, actions: [...actions] }],
      reason,
      resume: refusal?.resume ? place.resource : undefined,
      ...period,
    });
    setBatch(result);
    if (result.done[0]) onAsked?.(result.done[0]);
  };
  return (
    <Form
      isSheet
      icon={SendIcon}
      confirm={approver && !other ? t('ask.one', { name: words.who(approver) }) : t('ask.send')}
      onSubmit={send}
      disabled={actions.length === 0}
      buttons={
        period.startsAt === undefined &&
        offer.needed > 0 && <span className="quiet">{t('ask.startsAtApproval')}</span>
      }
    >
      <Giver
        who={approver}
      >{`${words.offer(offer)} ${t('ask.upTo', { duration: words.duration(offer.longest) })}`}</Giver>
      <ReasonField
        required={offer.needed > 0}
        autoFocus={Boolean(refusal)}
        value={reason}
        onChange={setReason}
      />
      {offer.resource !== place.resource && (
        <SelectField
          label={t('ask.scope')}
          value={resource}
          onChange={setResource}
          choices={[
            [place.resource, t('ask.only', { title: place.title })],
            [offer.resource, t('ask.all', { title: offer.title })],
          ]}
        />
      )}
      {offer.actions.length > 1 && (
        <ActionsField among={offer.actions} value={actions} onChange={setActions} />
      )}
      {periodFields}
      <Failures batch={batch} />
    </Form>
  );
}

/** "Why not?": what is lacking, who can give it, and the form that asks them. */
export function RefusalPanel({
  refusal,
  resume,
  retry,
}: {
  refusal: Refusal;
  resume: boolean;
  retry: ReactNode;
}): ReactNode {
  const words = useWords();
  const [asked, setAsked] = useState<RequestView>();
  const request =
    useQuery({ ...dataQuery('request', { id: asked?.id ?? '' }), enabled: Boolean(asked) }).data ?? asked;
  const { offer, waiting, cause } = refusal;
  const canAsk = offer && !waiting && cause !== 'not-yet-valid';
  return (
    <>
      <p>{request ? words.request(request) : canAsk ? words.lack(refusal) : words.refusal(refusal)}</p>
      {request && (
        <p className="card">
          {words.progress(request)} {resume && request.status === 'waiting' && words.t('ask.sent')}
        </p>
      )}
      {canAsk && !request ? (
        <AskForm
          place={refusal}
          action={refusal.action}
          offer={offer}
          refusal={{ resume }}
          onAsked={setAsked}
        />
      ) : (
        <div className="inline">{retry}</div>
      )}
      <Details>{refusal.details}</Details>
    </>
  );
}

export function AskSeveralDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [words, { toast }] = [useWords(), useShell()];
  const { t } = words;
  const query = useData('offers');
  const [chosen, setChosen] = useState<readonly OfferView[]>([]);
  const [alsoWrite, setAlsoWrite] = useState(false);
  const [reason, setReason] = useState('');
  const [batch, setBatch] = useState<Batch>();
  const [period, periodFields] = usePeriod({
    longest: chosen.length > 0 ? Math.min(...chosen.map(({ longest }) => longest)) : 30 * DAY,
  });

  const send = async (): Promise<void> => {
    const rights = chosen.map(({ resource, actions }) => ({
      resource,
      actions: actions.filter((action) => alsoWrite || action !== 'write' || actions.length === 1),
    }));
    const result = await call('ask', { rights, reason, ...period });
    setBatch(result);
    if (result.done.length > 0) toast({ text: t('ask.done', { count: result.done.length }) });
    if (result.failed.length === 0) onClose();
  };
  return (
    <FormDialog
      title={t('ask.severalTitle')}
      confirm={t('ask.send')}
      onSubmit={send}
      onClose={onClose}
      disabled={chosen.length === 0}
    >
      <Loaded query={query} empty={<p>{t('ask.nothing')}</p>}>
        {(offers) => (
          <PlacePicker
            autoFocus
            label={t('ask.scope')}
            among={offers.toSorted((a, b) => a.title.localeCompare(b.title) || a.needed - b.needed)}
            value={chosen}
            onChange={setChosen}
          />
        )}
      </Loaded>
      <Check label={t('ask.alsoWrite')} value={alsoWrite} onChange={setAlsoWrite} />
      <ReasonField required={chosen.some(({ needed }) => needed > 0)} value={reason} onChange={setReason} />
      {periodFields}
      <Failures batch={batch} />
    </FormDialog>
  );
}
