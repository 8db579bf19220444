import { type ReactNode, useState } from 'react';
import { DAY } from '../../shared/base/time.ts';
import type { Batch, OfferView, Refusal, RequestView } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { ActionsField, Check, Checklist, ReasonField, SelectField } from '../widgets/fields.tsx';
import { Form, FormDialog } from '../widgets/form.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { usePeriod } from '../widgets/period-field.tsx';
import { Details, Failures } from '../widgets/problem.tsx';

interface AskProps {
  refusal: Refusal;
  offer: OfferView;
  resume: boolean;
  onAsked: (request: RequestView) => void;
}

function AskForm({ refusal, offer, resume, onAsked }: AskProps): ReactNode {
  const words = useWords();
  const { t } = words;
  const [resource, setResource] = useState(refusal.resource);
  const [actions, setActions] = useState<readonly string[]>([refusal.action]);
  const [reason, setReason] = useState('');
  const [batch, setBatch] = useState<Batch>();
  const [period, periodFields] = usePeriod({ longest: offer.longest });
  const [approver, other] = offer.approvers;

  const send = async (): Promise<void> => {
    const result = await call('ask', {
      rights: [{ resource, actions: [...actions] }],
      reason,
      resume: resume ? refusal.resource : undefined,
      ...period,
    });
    setBatch(result);
    if (result.done[0]) onAsked(result.done[0]);
  };
  return (
    <Form
      confirm={approver && !other ? t('ask.one', { name: words.who(approver) }) : t('ask.send')}
      onSubmit={send}
      disabled={actions.length === 0}
    >
      <ReasonField required={offer.needed > 0} autoFocus value={reason} onChange={setReason} />
      <div className="inline fields">
        {offer.resource !== refusal.resource && (
          <SelectField
            label={t('ask.scope')}
            value={resource}
            onChange={setResource}
            choices={[
              [refusal.resource, t('ask.only', { title: refusal.title })],
              [offer.resource, t('ask.all', { title: offer.title })],
            ]}
          />
        )}
        <ActionsField among={offer.actions} value={actions} onChange={setActions} />
        {periodFields}
      </div>
      {period.startsAt === undefined && offer.needed > 0 && (
        <p className="quiet">{t('ask.startsAtApproval')}</p>
      )}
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
  const request = useData('requests').data?.find(({ id }) => id === asked?.id) ?? asked;
  const { offer, waiting, cause } = refusal;
  const canAsk = offer && !waiting && cause !== 'not-yet-valid';
  return (
    <>
      <p className="lead">{request ? words.request(request) : words.refusal(refusal)}</p>
      {request && (
        <p className="card">
          {words.progress(request)} {resume && request.status === 'waiting' && words.t('ask.sent')}
        </p>
      )}
      {canAsk && !request ? (
        <AskForm refusal={refusal} offer={offer} resume={resume} onAsked={setAsked} />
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
  const [ticked, setTicked] = useState<readonly string[]>([]);
  const [alsoWrite, setAlsoWrite] = useState(false);
  const [reason, setReason] = useState('');
  const [batch, setBatch] = useState<Batch>();
  const chosen = (query.data ?? []).filter((_offer, index) => ticked.includes(String(index)));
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
      <Loaded query={query} empty={t('ask.nothing')}>
        {(offers) => (
          <Checklist
            label={t('ask.scope')}
            value={ticked}
            onChange={setTicked}
            choices={offers.map((offer, index) => [
              String(index),
              `${words.place(offer)}. ${words.offer(offer)}`,
            ])}
          />
        )}
      </Loaded>
      <Check label={t('ask.alsoWrite')} value={alsoWrite} onChange={setAlsoWrite} />
      <ReasonField required={chosen.some(({ needed }) => needed > 0)} value={reason} onChange={setReason} />
      <div className="inline fields">{periodFields}</div>
      <Failures batch={batch} />
    </FormDialog>
  );
}
