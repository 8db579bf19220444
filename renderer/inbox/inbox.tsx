import type { ReactNode } from 'react';
import type { InboxView } from '../../shared/ui/views.ts';
import { useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { RequestHistory, RequestSummary } from '../requests/requests.tsx';
import { DialogButton } from '../widgets/form.tsx';
import { Section, Tabbed, Toolbar } from '../widgets/layout.tsx';
import { type Row, Split } from '../widgets/list.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { DecideSeveralDialog, Decision } from './decision.tsx';

function InboxDetail({ item }: { item: InboxView }): ReactNode {
  const words = useWords();
  return (
    <>
      <RequestSummary request={item} />
      {item.needed > 1 && <p className="card">{words.progress(item)}</p>}
      <Decision item={item} />
      <Section title={words.t('inbox.alreadyHas')}>
        {item.alreadyHas.length === 0 && <p className="quiet">{words.t('inbox.hasNothing')}</p>}
        {item.alreadyHas.map((held, index) => (
          <p key={index}>{words.held(held)}</p>
        ))}
      </Section>
    </>
  );
}

export function InboxScreen(): ReactNode {
  const words = useWords();
  const { t } = words;
  const query = useData('inbox');
  const rowOf = (item: InboxView): Row => ({
    id: item.id,
    title: words.who(item.requester),
    note: [
      ...(item.extendsFrom ? [t('request.extension')] : []),
      words.place(item),
      words.duration(item.duration),
    ].join(' · '),
  });
  const waiting = (
    <Loaded query={query} empty={t('inbox.empty')}>
      {(items) => (
        <Split label={t('screen.inbox')} items={items} rowOf={rowOf}>
          {(item) => <InboxDetail item={item} />}
        </Split>
      )}
    </Loaded>
  );
  const decided = (
    <RequestHistory method="decided" label={t('inbox.decided')} empty={t('inbox.noneDecided')} />
  );
  return (
    <>
      <Toolbar screen="inbox">
        <DialogButton label={t('inbox.several')}>
          {(close) => <DecideSeveralDialog onClose={close} />}
        </DialogButton>
      </Toolbar>
      <Tabbed
        label={t('screen.inbox')}
        tabs={[
          [t('inbox.waiting'), waiting],
          [t('inbox.decided'), decided],
        ]}
      />
    </>
  );
}
