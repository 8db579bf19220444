import { ClockIcon, CloudOffIcon, Share2Icon } from 'lucide-react';
import type { ReactNode } from 'react';
import { END_OF_TIME } from '../../shared/base/time.ts';
import {
  type GRANT_ORDERS,
  type GrantRow,
  type HeldRow,
  isEndingSoon,
  isUnused,
} from '../../shared/ui/department.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { useWords } from '../context.ts';
import { ActionChips, Chip } from '../widgets/chip.tsx';
import type { Column } from '../widgets/data-table.tsx';
import { dotted } from '../widgets/layout.tsx';
import { PlaceLink, WhoLink } from '../widgets/links.tsx';
import { useNow, When } from '../widgets/when.tsx';

export type TableRow = GrantRow | HeldRow;
export type GrantOrder = (typeof GRANT_ORDERS)[number];
export type ColumnName = GrantOrder | 'can';

function sourceText(words: Wording, row: TableRow): string {
  const { through, isByDeputy } = row as Partial<HeldRow>;
  if (through?.kind === 'deputy') return words.t('given.asDeputy');
  if (through) return through.kind === 'team' ? through.name : words.who(through);
  if (isByDeputy) return words.t('given.byDeputy', { name: words.who(row.from) });
  return row.from.isMe ? words.t('given.you') : words.who(row.from);
}

function Source({ row }: { row: TableRow }): ReactNode {
  const words = useWords();
  const { through, isByDeputy } = row as Partial<HeldRow>;
  const who = through ?? row.from;
  return who.isMe || isByDeputy || who.kind === 'deputy' ? (
    sourceText(words, row)
  ) : (
    <WhoLink who={who} hasPicture={false} />
  );
}

function End({ row }: { row: TableRow }): ReactNode {
  const [words, now] = [useWords(), useNow()];
  const { status, since, until, queued, needs } = row;
  if (queued)
    return (
      <Chip tone="warn" icon={CloudOffIcon}>
        {words.t('request.status.queued')}
      </Chip>
    );
  if (status === 'upcoming' && since !== undefined)
    return (
      <When time={since}>
        <Chip>{words.t('ui.from', { time: words.day(since, now) })}</Chip>
      </When>
    );
  if (status !== 'active') {
    const chip = (
      <Chip tone={status === 'unsupported' ? 'warn' : 'plain'}>{words.t(`grant.status.${status}`)}</Chip>
    );
    return status === 'expired' && until !== undefined && until < now ? (
      <When time={until}>{chip}</When>
    ) : (
      chip
    );
  }
  if (needs) return <Chip>{words.t('standing.approvals', { needed: needs })}</Chip>;
  if (until === undefined || until >= END_OF_TIME) return words.t('given.noEnd');
  if (!isEndingSoon(row, now)) return <When time={until} />;
  return (
    <When time={until}>
      <Chip tone="warn" icon={ClockIcon}>
        <span className="sentence">{words.relative(until, now)}</span>
      </Chip>
    </When>
  );
}

function LastUse({ row }: { row: TableRow }): ReactNode {
  const [words, now] = [useWords(), useNow()];
  const { lastUsed } = row;
  if ('isUseUnknown' in row && row.isUseUnknown) return words.t('given.useUnknown');
  if (lastUsed === undefined)
    return isUnused(row, now) ? <Chip tone="warn">{words.t('given.never')}</Chip> : words.t('given.never');
  if (!isUnused(row, now)) return <When time={lastUsed} />;
  return (
    <When time={lastUsed}>
      <Chip tone="warn">{words.relative(lastUsed, now)}</Chip>
    </When>
  );
}

/** The columns of a head's tables. Where a table is too narrow for some, the first one says in a second line what they would. */
export function grantColumns(
  words: Wording,
  names: readonly ColumnName[],
  resource?: string,
): Column<TableRow, GrantOrder>[] {
  const { t } = words;
  const part = (row: TableRow): string | false =>
    resource !== undefined && row.resource.length > resource.length && t('ask.only', { title: row.title });
  const cells: Record<ColumnName, (row: TableRow) => ReactNode> = {
    to: (row) => <WhoLink who={row.to} />,
    resource: (row) => <PlaceLink place={row} />,
    can: (row) => (
      <span className="chips">
        <ActionChips actions={row.actions} />
        {row.delegable && (
          <Share2Icon role="img" aria-label={t('given.mayPassOn')}>
            <title>{t('given.mayPassOn')}</title>
          </Share2Icon>
        )}
        {part(row)}
      </span>
    ),
    from: (row) => <Source row={row} />,
    until: (row) => <End row={row} />,
    lastUsed: (row) => <LastUse row={row} />,
    reviewedAt: ({ reviewedAt }) => reviewedAt !== undefined && <When time={reviewedAt} />,
  };
  const main = names.includes('resource') ? 'resource' : 'to';
  const withRest = (row: TableRow): ReactNode => (
    <>
      {cells[main](row)}
      <span className="second-line">
        {dotted(
          row.actions.map((action) => words.action(action)).join(', '),
          part(row),
          row.delegable && t('given.mayPassOn'),
          sourceText(words, row),
        )}
      </span>
    </>
  );
  return names.map((name) => ({
    name,
    title: t(`given.column.${name}`),
    order: name === 'can' ? undefined : name,
    cell: name === main ? withRest : cells[name],
  }));
}
