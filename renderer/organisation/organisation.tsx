import { type ReactNode, useState } from 'react';
import type { AuditCheck } from '../../shared/api/admin/audit-review.ts';
import type { ServiceStatus } from '../../shared/api/admin/status.ts';
import { plainText } from '../../shared/base/text.ts';
import { ADMINISTRATION } from '../../shared/organisation/admin-address.ts';
import type { Input } from '../../shared/ui/contract.ts';
import type { AccessReportRow, Place } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { Chip, type Tone } from '../widgets/chip.tsx';
import { Segmented, TextField } from '../widgets/fields.tsx';
import { ActionButton, Form } from '../widgets/form.tsx';
import { Pane, Table, Toolbar } from '../widgets/layout.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { PlacePicker } from '../widgets/picker.tsx';
import { Details } from '../widgets/problem.tsx';

function Missing({ names }: { names: readonly string[] }): ReactNode {
  const words = useWords();
  return (
    names.length > 0 && (
      <p className="banner">{words.t('organisation.missing', { names: words.list(names) })}</p>
    )
  );
}

function Services(): ReactNode {
  const words = useWords();
  const { t } = words;
  const query = useData('serviceStatus');
  const stateOf = ({ problem, behindSince }: ServiceStatus): ReactNode => {
    if (problem)
      return (
        <>
          <Chip tone="stop">{t('organisation.down')}</Chip>
          <Details>{problem}</Details>
        </>
      );
    return behindSince ? (
      <Chip tone="warn">{t('organisation.behind', { time: words.time(behindSince) })}</Chip>
    ) : (
      <Chip tone="good">{t('organisation.up')}</Chip>
    );
  };
  return (
    <Loaded query={query}>
      {(services) => (
        <Pane label={t('organisation.services')}>
          <Table
            headings={[t('resources.name'), t('organisation.address'), t('organisation.state')]}
            items={services}
            cellsOf={(service) => [plainText(service.name), service.url, stateOf(service)]}
          />
          <div className="inline">
            <ActionButton label={t('organisation.refresh')} run={() => query.refetch()} />
          </div>
        </Pane>
      )}
    </Loaded>
  );
}

const TONES: Record<AccessReportRow['state'], Tone> = {
  usable: 'good',
  'may-ask': 'plain',
  upcoming: 'warn',
  'on-hold': 'warn',
  limited: 'warn',
  forbidden: 'stop',
};

function AccessRows({ about }: { about: Input<'accessReport'> }): ReactNode {
  const words = useWords();
  const { t } = words;
  const cellsOf = (row: AccessReportRow): ReactNode[] => [
    row.status ? t(`who.${row.status}`, { name: row.name }) : row.name,
    words.right(row),
    <Chip tone={TONES[row.state]}>{t(`organisation.state.${row.state}`)}</Chip>,
    <>
      <p>{words.why(row)}</p>
      {row.via && <p className="quiet">{row.via.join(' → ')}</p>}
    </>,
  ];
  return (
    <Loaded query={useData('accessReport', about)}>
      {({ rows, missing }) => (
        <>
          <Missing names={missing} />
          {rows.length === 0 ? (
            <p>{t('organisation.noAccess')}</p>
          ) : (
            <Table
              headings={[t('ui.person'), t('access.what'), t('organisation.state'), t('organisation.why')]}
              items={rows}
              cellsOf={cellsOf}
            />
          )}
        </>
      )}
    </Loaded>
  );
}

function WhoCan(): ReactNode {
  const words = useWords();
  const [chosen, setChosen] = useState<Place[]>([]);
  const among = [
    ...(useData('resources').data ?? []),
    { resource: ADMINISTRATION, title: words.t('organisation.administration') },
  ];
  return (
    <Pane label={words.t('organisation.whoCan')}>
      <PlacePicker
        isSingle
        label={words.t('organisation.resource')}
        among={among}
        value={chosen}
        onChange={setChosen}
      />
      {chosen[0] && <AccessRows about={{ resource: chosen[0].resource }} />}
    </Pane>
  );
}

/** A text field whose value counts once it has been sent. */
function Lookup({ label, onSend }: { label: string; onSend: (text: string) => void }): ReactNode {
  const [text, setText] = useState('');
  return (
    <Form confirm={useWords().t('ui.show')} onSubmit={() => Promise.resolve(onSend(text.trim()))}>
      <TextField label={label} value={text} onChange={setText} maxLength={200} />
    </Form>
  );
}

function WhatCan(): ReactNode {
  const { t } = useWords();
  const [person, setPerson] = useState('');
  return (
    <Pane label={t('organisation.whatCan')}>
      <Lookup label={t('organisation.person')} onSend={setPerson} />
      {person && <AccessRows about={{ person }} />}
    </Pane>
  );
}

function Verification(): ReactNode {
  const words = useWords();
  const [check, setCheck] = useState<AuditCheck>();
  const archived = check?.logs.reduce((sum, log) => sum + log.archived, 0) ?? 0;
  const broken = check?.logs.filter(({ problem }) => problem) ?? [];
  return (
    <>
      <div className="inline">
        <ActionButton label={words.t('organisation.verify')} run={() => call('verifyAudit').then(setCheck)} />
      </div>
      <div role="status" className="tight">
        {check && <Missing names={check.missing} />}
        {check && broken.length === 0 && (
          <p className="card">
            {words.t('organisation.intact', {
              count: check.logs.reduce((sum, { entries }) => sum + entries, 0) - archived,
            })}
            {archived > 0 && ` ${words.t('organisation.archived', { count: archived })}`}
          </p>
        )}
        {check?.logs.flatMap(({ service, gaps }, index) =>
          gaps.length > 0 ? (
            <p key={index} className="banner">
              {words.t('organisation.gaps', { service, count: gaps.length })}
            </p>
          ) : (
            []
          ),
        )}
        {broken.map(({ service, problem = '' }, index) => (
          <div key={index} className="problem">
            <p>{words.t('organisation.broken', { service })}</p>
            <Details>{problem}</Details>
          </div>
        ))}
      </div>
    </>
  );
}

function Log(): ReactNode {
  const words = useWords();
  const { t } = words;
  const [search, setSearch] = useState('');
  return (
    <Pane label={t('organisation.log')}>
      <Lookup label={t('organisation.search')} onSend={setSearch} />
      <Verification />
      <Loaded query={useData('searchAudit', { search })}>
        {({ entries, missing }) => (
          <>
            <Missing names={missing} />
            {entries.length === 0 ? (
              <p>{t('organisation.noEntries')}</p>
            ) : (
              <Table
                headings={[t('access.when'), t('access.what')]}
                items={entries.toReversed()}
                cellsOf={(entry) => [
                  <>
                    <p className="nowrap">{words.time(entry.time)}</p>
                    <p className="quiet">{plainText(entry.service)}</p>
                  </>,
                  <span lang="en">{entry.text}</span>,
                ]}
              />
            )}
          </>
        )}
      </Loaded>
    </Pane>
  );
}

const VIEWS = { services: Services, whoCan: WhoCan, whatCan: WhatCan, log: Log };

/** What `procura admin` shows, for whoever holds the right to oversee. */
export function OrganisationScreen(): ReactNode {
  const { t } = useWords();
  const [view, setView] = useState<keyof typeof VIEWS>('services');
  const View = VIEWS[view];
  const choices = (Object.keys(VIEWS) as (keyof typeof VIEWS)[]).map(
    (each) => [each, t(`organisation.${each}`)] as const,
  );
  return (
    <>
      <Toolbar
        screen="organisation"
        tabs={<Segmented label={t('ui.view')} value={view} onChange={setView} choices={choices} />}
      />
      <View />
    </>
  );
}
