import { type ReactNode, useDeferredValue, useMemo, useState } from 'react';
import { ADMINISTRATION } from '../../shared/organisation/admin-address.ts';
import { searchFor } from '../../shared/ui/search.ts';
import type { Holding, Visit } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { GiveButton } from '../given/give.tsx';
import { DialogButton } from '../widgets/form.tsx';
import { Heading, Pane, Section, Tabbed, Table, Toolbar } from '../widgets/layout.tsx';
import { type Row, Split } from '../widgets/list.tsx';
import { Empty, Loaded } from '../widgets/loaded.tsx';
import { Details } from '../widgets/problem.tsx';
import { Chain } from './chain.tsx';
import { ExtendDialog } from './extend.tsx';

const RECENT_VISITS = 5;

function Visits({ visits }: { visits: readonly Visit[] }): ReactNode {
  const words = useWords();
  const { t } = words;
  return (
    <Table
      headings={[t('access.when'), t('access.what'), t('access.how')]}
      items={visits}
      cellsOf={(visit) => [
        words.time(visit.time),
        words.right({ ...visit, actions: [visit.action] }),
        t(`decided.${visit.decidedBy ?? 'refused'}`),
      ]}
    />
  );
}

function HoldingDetail({ holding }: { holding: Holding }): ReactNode {
  const [words, shell] = [useWords(), useShell()];
  const { t } = words;
  const { id, status, resource } = holding;
  const visits = (useData('visits').data ?? [])
    .filter((visit) => visit.resource.startsWith(resource))
    .slice(0, RECENT_VISITS);
  const certText = useData('certText', { certs: [...holding.certs] }).data ?? '';
  const isBanned = holding.ending?.kind === 'banned';
  const canOpen =
    status === 'active' &&
    !holding.except?.some((ban) => ban.resource === resource && ban.actions.includes('read'));
  return (
    <>
      <Heading title={words.place(holding)} note={holding.branch} />
      <p className="lead">{words.holding(holding)}</p>
      <div className="inline">
        {canOpen && (
          <button
            type="button"
            className="primary"
            onClick={() =>
              resource.startsWith(ADMINISTRATION)
                ? shell.go('organisation')
                : shell.visit({ url: resource, openAtOnce: true })
            }
          >
            {t('ui.open')}
          </button>
        )}
        {holding.renewable && status !== 'upcoming' && (
          <DialogButton label={t(status === 'active' ? 'access.extend' : 'access.askAgain')}>
            {(close) => <ExtendDialog holding={holding} onClose={close} />}
          </DialogButton>
        )}
        {status === 'active' && holding.delegableUntil !== undefined && <GiveButton holding={id} />}
      </div>
      {!holding.byPolicy && (
        <Section
          title={t(isBanned ? 'access.whyGiven' : status === 'ended' ? 'access.whyHad' : 'access.why')}
        >
          {holding.certs.length > 0 ? (
            <Chain steps={holding.steps} showEnd={status !== 'ended'} />
          ) : (
            <p role="status">{t('ui.loading')}</p>
          )}
        </Section>
      )}
      {visits.length > 0 && (
        <Section title={t('access.recent')}>
          <Visits visits={visits} />
        </Section>
      )}
      <Details>{`${resource}\n\n${holding.certs.length > 0 ? certText : ''}`.trim()}</Details>
    </>
  );
}

function rowsIn(words: Wording): (holding: Holding) => Row {
  const { t } = words;
  const when = ({ status, since, until, ending, byPolicy }: Holding): string => {
    if (ending?.kind === 'banned') return t('standing.banned');
    if (ending?.kind === 'paused') return t('access.paused');
    if (byPolicy) return t('standing.by-policy');
    if (status === 'active') return t('ui.until', { time: words.time(until) });
    if (status === 'upcoming') return t('ui.from', { time: words.time(since) });
    return t(ending?.kind === 'revoked' ? 'grant.status.revoked' : 'grant.status.expired');
  };
  // The list leaves alone a row that is the same object as before, which keeps a search quick.
  const rows = new WeakMap<Holding, Row>();
  return (holding) => {
    const row = rows.get(holding) ?? {
      id: holding.id,
      title: words.place(holding),
      get note() {
        const limit = holding.except ? [t('access.limited')] : [];
        return [words.actions(holding.actions), ...limit, when(holding)].join(' · ');
      },
      faded: holding.status === 'ended',
    };
    rows.set(holding, row);
    return row;
  };
}

function Holdings({ search }: { search: string }): ReactNode {
  const words = useWords();
  const { go } = useShell();
  const { t } = words;
  const rowOf = useMemo(() => rowsIn(words), [words]);
  const empty = (
    <>
      <p>{t('access.empty')}</p>
      <button type="button" className="primary" onClick={() => go('resources')}>
        {t('access.browse')}
      </button>
    </>
  );
  return (
    <Loaded query={useData('holdings')} empty={empty}>
      {(holdings) => {
        const found = holdings.filter(searchFor(search));
        return found.length === 0 ? (
          <Empty>{t('access.noMatch')}</Empty>
        ) : (
          <Split label={t('screen.access')} items={found} rowOf={rowOf}>
            {(holding) => <HoldingDetail holding={holding} />}
          </Split>
        );
      }}
    </Loaded>
  );
}

function Activity({ search }: { search: string }): ReactNode {
  const { t } = useWords();
  return (
    <Loaded query={useData('visits')} empty={t('access.noActivity')}>
      {(visits) => (
        <Pane label={t('access.activity')}>
          <Visits visits={visits.filter(searchFor(search))} />
        </Pane>
      )}
    </Loaded>
  );
}

export function AccessScreen(): ReactNode {
  const { t } = useWords();
  const [search, setSearch] = useState('');
  const shown = useDeferredValue(search);
  return (
    <>
      <Toolbar screen="access">
        <input
          type="search"
          aria-label={t('access.search')}
          placeholder={t('access.search')}
          value={search}
          onChange={(event) => setSearch(event.target.value)}
        />
      </Toolbar>
      <Tabbed
        label={t('screen.access')}
        tabs={[
          [t('access.tab'), <Holdings search={shown} />],
          [t('access.activity'), <Activity search={shown} />],
        ]}
      />
    </>
  );
}
