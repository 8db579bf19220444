import type { ReactNode } from 'react';
import type { RequestView } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { ActionButton } from '../widgets/form.tsx';
import { Heading, Toolbar } from '../widgets/layout.tsx';
import { type Row, Split } from '../widgets/list.tsx';
import { Loaded } from '../widgets/loaded.tsx';

/** Who asked for what, and why. */
export function RequestSummary({ request }: { request: RequestView }): ReactNode {
  const words = useWords();
  const { requester, branch, createdAt, reason } = request;
  const note = [
    !requester.isMe && requester.handle,
    branch,
    words.t('requests.asked', { time: words.time(createdAt) }),
  ];
  return (
    <>
      <Heading
        title={requester.isMe ? words.place(request) : words.who(requester)}
        note={note.filter(Boolean).join(' · ')}
      />
      <p className="lead">{words.request(request)}</p>
      {reason && <blockquote dir="auto">{reason}</blockquote>}
    </>
  );
}

/** Requests with what became of each: the owner's own, or those that they decided. */
export function RequestHistory({
  method,
  label,
  empty,
}: {
  method: 'requests' | 'decided';
  label: string;
  empty: string;
}): ReactNode {
  const words = useWords();
  const rowOf = (request: RequestView): Row => ({
    id: request.id,
    title: request.requester.isMe
      ? words.place(request)
      : `${words.who(request.requester)}: ${words.place(request)}`,
    note: [
      words.t(`request.status.${request.stuck ? 'stuck' : request.status}`),
      ...(request.extendsFrom ? [words.t('request.extension')] : []),
      words.time(request.decidedAt ?? request.createdAt),
    ].join(' · '),
    faded: request.status !== 'waiting' && request.status !== 'queued' && request.status !== 'granted',
  });
  return (
    <Loaded query={useData(method)} empty={empty}>
      {(requests) => (
        <Split label={label} items={requests} rowOf={rowOf}>
          {(request) => (
            <>
              <RequestSummary request={request} />
              <p className={request.stuck ? 'banner' : 'card'}>{words.progress(request)}</p>
              {request.requester.isMe && (request.status === 'waiting' || request.status === 'queued') && (
                <div className="inline">
                  <ActionButton
                    label={words.t('requests.withdraw')}
                    run={() => call('withdraw', { id: request.id })}
                  />
                </div>
              )}
            </>
          )}
        </Split>
      )}
    </Loaded>
  );
}

export function RequestsScreen(): ReactNode {
  const { t } = useWords();
  return (
    <>
      <Toolbar screen="requests" />
      <RequestHistory method="requests" label={t('screen.requests')} empty={t('requests.empty')} />
    </>
  );
}
