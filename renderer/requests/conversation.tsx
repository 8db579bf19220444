import { type ReactNode, useState } from 'react';
import type { RequestView } from '../../shared/ui/views.ts';
import { call } from '../bridge.ts';
import { useWords } from '../context.ts';
import { Chip } from '../widgets/chip.tsx';
import { ReasonField } from '../widgets/fields.tsx';
import { Form } from '../widgets/form.tsx';
import { Section } from '../widgets/layout.tsx';
import { WhoLink } from '../widgets/links.tsx';
import { When } from '../widgets/when.tsx';

/** A head's request to be appointed again goes to administrators, who have no inbox to answer from. */
export function canComment({ status, approvers }: RequestView): boolean {
  return status === 'waiting' && !approvers.some(({ kind }) => kind === 'office');
}

/** The questions and answers on a request, and while it waits, the field for one more. */
export function Conversation({
  request,
  isComposing,
}: {
  request: RequestView;
  isComposing: boolean;
}): ReactNode {
  const words = useWords();
  const { t } = words;
  const { id, comments = [], requester } = request;
  const [text, setText] = useState('');
  const canWrite = canComment(request) && (isComposing || comments.length > 0);
  if (comments.length === 0 && !canWrite) return null;
  return (
    <Section title={t('requests.conversation')}>
      <ol className="conversation" aria-live="polite">
        {comments.map(({ by, at, text: said, queued }, index) => (
          <li key={index}>
            <div className="inline">
              <WhoLink who={by} />
              {queued ? <Chip tone="warn">{t('request.status.queued')}</Chip> : <When time={at} />}
            </div>
            <p dir="auto">{said}</p>
          </li>
        ))}
      </ol>
      {canWrite && (
        <div className="composer">
          <Form
            confirm={t('requests.send')}
            disabled={text.trim() === ''}
            onSubmit={() => call('comment', { id, text }).then(() => setText(''))}
          >
            <ReasonField
              key={String(isComposing)}
              autoFocus={isComposing}
              label={
                requester.isMe ? t('requests.reply') : t('requests.writeTo', { name: words.who(requester) })
              }
              value={text}
              onChange={setText}
            />
          </Form>
        </div>
      )}
    </Section>
  );
}
