import { type ReactNode, useState } from 'react';
import type { Given } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { SelectField } from '../widgets/fields.tsx';
import { ActionButton, DialogButton, FormDialog, useSavedToast } from '../widgets/form.tsx';
import { Heading, Pane, Tabbed, Table, Toolbar } from '../widgets/layout.tsx';
import { type Row, Split } from '../widgets/list.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { Details } from '../widgets/problem.tsx';
import { AdoptBanner } from './adopt.tsx';
import { GiveButton } from './give.tsx';
import { TakeBackDialog } from './take-back.tsx';

type Node = Given & { readonly depth: number };

function nodesOf(grants: readonly Given[], depth = 0): Node[] {
  return grants.flatMap((grant) => [{ ...grant, depth }, ...nodesOf(grant.below, depth + 1)]);
}

function TakeBackButton({ grant }: { grant: Given }): ReactNode {
  const { t } = useWords();
  return (
    <DialogButton className="danger nowrap" label={t('given.revoke')}>
      {(close) => (
        <TakeBackDialog
          title={t('given.revokeTitle')}
          confirm={t('given.revokeConfirm')}
          what={{ grant: grant.id }}
          onClose={close}
        />
      )}
    </DialogButton>
  );
}

function GrantDetail({ grant }: { grant: Given }): ReactNode {
  const [words, saved] = [useWords(), useSavedToast()];
  const { t } = words;
  const { id, status } = grant;
  return (
    <>
      <Heading
        title={words.who(grant.to)}
        note={[
          t('given.by', { who: words.who(grant.from) }),
          t(`grant.status.${status}`),
          words.usage(grant),
        ].join(' · ')}
      />
      <p className="lead">{words.grant(grant)}</p>
      {grant.queued && <p className="banner">{t('grant.queued')}</p>}
      {['active', 'upcoming', 'unsupported'].includes(status) && (
        <div className="inline">
          <TakeBackButton grant={grant} />
          <ActionButton label={t('given.saveFile')} run={() => call('saveGrant', { id }).then(saved)} />
        </div>
      )}
      <Details>{`${grant.resource}\n${id}`}</Details>
    </>
  );
}

function Tree(): ReactNode {
  const words = useWords();
  const rowOf = (node: Node): Row => {
    const isActive = node.status === 'active';
    const title = `${node.depth > 0 ? '↳ ' : ''}${words.who(node.to)}: ${words.place(node)}`;
    return {
      id: node.id,
      title,
      get note() {
        return isActive ? words.usage(node) : words.t(`grant.status.${node.status}`);
      },
      depth: node.depth,
      faded: !isActive,
    };
  };
  return (
    <Loaded query={useData('given')} empty={words.t('given.empty')}>
      {(grants) => (
        <Split label={words.t('screen.given')} items={nodesOf(grants)} rowOf={rowOf}>
          {(grant) => <GrantDetail grant={grant} />}
        </Split>
      )}
    </Loaded>
  );
}

function Review(): ReactNode {
  const words = useWords();
  const { t } = words;
  const cellsOf = (grant: Given): ReactNode[] => [
    words.grant(grant),
    <>
      <p>{words.usage(grant)}</p>
      {grant.reviewedAt !== undefined && (
        <p className="quiet">{t('given.kept', { time: words.time(grant.reviewedAt) })}</p>
      )}
    </>,
    <div key={grant.id} className="inline unbroken">
      <ActionButton className="nowrap" label={t('given.keep')} run={() => call('keep', { id: grant.id })} />
      <TakeBackButton grant={grant} />
    </div>,
  ];
  return (
    <Loaded query={useData('review')} empty={t('given.nothingToReview')}>
      {(grants) => (
        <Pane label={t('given.review')}>
          <Table
            headings={[t('given.grant'), t('given.use'), t('given.decision')]}
            items={grants}
            cellsOf={cellsOf}
          />
        </Pane>
      )}
    </Loaded>
  );
}

function ExportDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [{ t }, saved] = [useWords(), useSavedToast()];
  const [kind, setKind] = useState('grants');
  const [format, setFormat] = useState('csv');
  const save = async (): Promise<void> => {
    saved(
      await call('saveReport', {
        kind: kind === 'grants' ? kind : 'history',
        format: format === 'csv' ? format : 'json',
      }),
    );
    onClose();
  };
  return (
    <FormDialog
      title={t('given.exportTitle')}
      confirm={t('given.exportTitle')}
      onSubmit={save}
      onClose={onClose}
    >
      <div className="inline fields">
        <SelectField
          label={t('ask.scope')}
          value={kind}
          onChange={setKind}
          choices={[
            ['grants', t('given.export.grants')],
            ['history', t('given.export.history')],
          ]}
        />
        <SelectField
          label={t('given.format')}
          value={format}
          onChange={setFormat}
          choices={[
            ['csv', 'CSV'],
            ['json', 'JSON'],
          ]}
        />
      </div>
    </FormDialog>
  );
}

export function GivenScreen(): ReactNode {
  const { t } = useWords();
  return (
    <>
      <Toolbar screen="given">
        <DialogButton label={t('given.export')}>{(close) => <ExportDialog onClose={close} />}</DialogButton>
        <GiveButton className="primary" />
      </Toolbar>
      <AdoptBanner />
      <Tabbed
        label={t('screen.given')}
        tabs={[
          [t('given.tree'), <Tree />],
          [t('given.review'), <Review />],
        ]}
      />
    </>
  );
}
