import { type ReactNode, useState } from 'react';
import { DAY } from '../../shared/base/time.ts';
import type { Holding, OfferView } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { ReasonField } from '../widgets/fields.tsx';
import { FormDialog } from '../widgets/form.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { useDuration } from '../widgets/period-field.tsx';

/** Asks for more time on access that the owner has, or again for what they had. */
export function ExtendDialog({ holding, onClose }: { holding: Holding; onClose: () => void }): ReactNode {
  const [words, { toast }] = [useWords(), useShell()];
  const { t } = words;
  const { id, status, resource, actions, delegableUntil } = holding;
  const query = useData('extensionOffer', {
    resource,
    actions: [...actions],
    delegable: delegableUntil !== undefined,
    isAppointment: holding.isAppointment,
  });
  const [reason, setReason] = useState('');
  const isExtension = status === 'active';
  const [duration, durationField] = useDuration(
    query.data?.longest ?? DAY,
    holding.isAppointment ? Infinity : 7 * DAY,
    isExtension ? t('access.extendBy') : undefined,
  );

  // Nothing is said of bans here: "can give it to you" after one would read as a way around it.
  const introduce = (offer: OfferView): string => {
    const held = isExtension
      ? t('holding.active', { right: words.right(holding), until: words.time(holding.until) })
      : words.holding({ ...holding, except: undefined });
    const who =
      isExtension && offer.needed === 1
        ? t('access.extendWho', { names: words.people(offer.approvers, 'disjunction') })
        : words.offer(offer);
    return `${held} ${who}`;
  };
  const send = async (): Promise<void> => {
    const request = await call('extend', { id, reason, duration });
    toast({ text: `${words.request(request)} ${words.progress(request)}` });
    onClose();
  };
  return (
    <FormDialog
      title={t(isExtension ? 'access.extendTitle' : 'access.askAgainTitle')}
      confirm={query.isError ? undefined : t('ask.send')}
      disabled={!query.isSuccess}
      onSubmit={send}
      onClose={onClose}
    >
      <Loaded query={query}>
        {(offer) => (
          <>
            <p>{introduce(offer)}</p>
            <ReasonField required={offer.needed > 0} autoFocus value={reason} onChange={setReason} />
            {durationField}
            {isExtension && <p className="quiet">{t('access.extendHint')}</p>}
          </>
        )}
      </Loaded>
    </FormDialog>
  );
}
