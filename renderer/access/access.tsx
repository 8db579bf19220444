import type { ReactNode } from 'react';
import { ADMINISTRATION } from '../../shared/admin/names.ts';
import type { Holding, Visit } from '../../shared/ipc/views.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { GiveButton } from '../given/give.tsx';
import { ActionButton } from '../widgets/form.tsx';
import { Heading, Pane, type Row, Section, Split, Tabbed, Table, Toolbar } from '../widgets/layout.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { Details } from '../widgets/problem.tsx';
import { Chain } from './chain.tsx';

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
  const extend = async (): Promise<void> =>
    shell.toast({ text: words.progress(await call('extend', { id })) });
  return (
    <>
      <Heading title={words.place(holding)} note={holding.branch} />
      <p className="lead">{words.holding(holding)}</p>
      <div className="inline">
        {status === 'active' && (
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
          <ActionButton label={t(status === 'active' ? 'access.extend' : 'access.askAgain')} run={extend} />
        )}
        {status === 'active' && holding.delegableUntil !== undefined && <GiveButton holding={id} />}
      </div>
      <Section title={t(status === 'ended' ? 'access.whyHad' : 'access.why')}>
        <Chain steps={holding.steps} showEnd={status !== 'ended'} />
      </Section>
      {visits.length > 0 && (
        <Section title={t('access.recent')}>
          <Visits visits={visits} />
        </Section>
      )}
      <Details>{`${resource}\n\n${holding.details}`}</Details>
    </>
  );
}

function Holdings(): ReactNode {
  const [words, { go }] = [useWords(), useShell()];
  const { t } = words;
  const rowOf = (holding: Holding): Row => {
    const when = {
      active: t('ui.until', { time: words.time(holding.until) }),
      upcoming: t('ui.from', { time: words.time(holding.since) }),
      ended: t(holding.ending?.kind === 'revoked' ? 'grant.status.revoked' : 'grant.status.expired'),
    };
    return {
      id: holding.id,
      title: words.place(holding),
      note: `${words.actions(holding.actions)} · ${when[holding.status]}`,
      faded: holding.status === 'ended',
    };
  };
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
      {(holdings) => (
        <Split label={t('screen.access')} items={holdings} rowOf={rowOf}>
          {(holding) => <HoldingDetail holding={holding} />}
        </Split>
      )}
    </Loaded>
  );
}

function Activity(): ReactNode {
  const { t } = useWords();
  return (
    <Loaded query={useData('visits')} empty={t('access.noActivity')}>
      {(visits) => (
        <Pane label={t('access.activity')}>
          <Visits visits={visits} />
        </Pane>
      )}
    </Loaded>
  );
}

export function AccessScreen(): ReactNode {
  const { t } = useWords();
  return (
    <>
      <Toolbar screen="access" />
      <Tabbed
        label={t('screen.access')}
        tabs={[
          [t('access.tab'), <Holdings />],
          [t('access.activity'), <Activity />],
        ]}
      />
    </>
  );
}
