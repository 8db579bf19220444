import { CheckIcon, DownloadIcon, RefreshCwIcon } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import { DAY } from '../../shared/base/time.ts';
import type { GrantQuery } from '../../shared/ui/department.ts';
import { call, useAction, usePages } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { DataTable, type Sorting } from '../widgets/data-table.tsx';
import { EndDialog } from '../widgets/end-dialog.tsx';
import { ActionButton, DialogButton, FormDialog, useImpactToast, useSavedToast } from '../widgets/form.tsx';
import { SelectionBar } from '../widgets/layout.tsx';
import { Loaded } from '../widgets/loaded.tsx';
import { useDuration } from '../widgets/period-field.tsx';
import { type ColumnName, grantColumns, type GrantOrder } from './grant-columns.tsx';

interface Props {
  label: string;
  query: GrantQuery;
  columns: readonly ColumnName[];
  order?: GrantOrder;
  isReview?: boolean;
  empty: ReactNode;
  /** Further buttons for the rows that are ticked. */
  actions?: (ids: string[], onDone: () => void) => ReactNode;
}

function RenewDialog({
  ids,
  onClose,
  onDone,
}: {
  ids: string[];
  onClose: () => void;
  onDone: () => void;
}): ReactNode {
  const [{ t }, report] = [useWords(), useImpactToast()];
  const [duration, durationField] = useDuration(180 * DAY, 30 * DAY, t('access.extendBy'));
  const renew = async (): Promise<void> => {
    report(t('given.renewed'), await call('renew', { ids, duration }));
    onClose();
    onDone();
  };
  return (
    <FormDialog
      title={t('given.renewTitle', { count: ids.length })}
      confirm={t('given.renewConfirm')}
      onSubmit={renew}
      onClose={onClose}
    >
      {durationField}
      <p className="quiet">{t('given.renewHint')}</p>
      {ids.some((id) => id.includes(':')) && <p className="banner">{t('given.renewTeam')}</p>}
    </FormDialog>
  );
}

/** The same columns from one drawing to the next, so that the rows are not drawn again. */
function useColumns(names: string, resource: string | undefined): ReturnType<typeof grantColumns> {
  const words = useWords();
  return useMemo(
    () => grantColumns(words, names.split(',') as ColumnName[], resource),
    [words, names, resource],
  );
}

const NONE: ReadonlySet<string> = new Set();

/** Grants, or people's access, with sorting, selection, and what can be done to many rows at once. */
export function GrantTable({
  label,
  query,
  columns,
  order = 'until',
  isReview,
  empty,
  actions,
}: Props): ReactNode {
  const [words, { toast }, saved] = [useWords(), useShell(), useSavedToast()];
  const { t } = words;
  const [sorting, setSorting] = useState<Sorting<GrantOrder>>({ order, isDescending: false });
  const rows = usePages('grants', { ...query, ...sorting });
  const drawn = useColumns(columns.join(), query.resource);
  // Another search drops the selection, so that nothing is done to rows that are out of sight.
  const scope = JSON.stringify(query);
  const [picked, setPicked] = useState({ scope, ids: NONE });
  if (picked.scope !== scope) setPicked({ scope, ids: NONE });
  const ticked = picked.ids;
  const onChange = (ids: ReadonlySet<string>): void => setPicked({ scope, ids });
  const selectAll = useAction(async () => onChange(new Set(await call('grantIds', query))));
  const [ids, clear] = [[...ticked], (): void => onChange(NONE)];
  const [only, second] = ids;
  const keep = async (): Promise<void> => {
    await call('keep', { ids });
    toast({ text: t('given.keptAll', { count: ids.length }), topic: 'keep' });
    clear();
  };

  return (
    <>
      <Loaded query={rows}>
        {(page) =>
          page.total === 0 ? (
            empty
          ) : (
            <DataTable
              scope={scope}
              label={label}
              rows={page}
              columns={drawn}
              idOf={({ id }) => id}
              sorting={sorting}
              onSort={setSorting}
              selection={{
                ids: ticked,
                onChange,
                selectAll: () => selectAll.mutate(),
                nameOf: (row) => `${words.who(row.to)}: ${words.place(row)}`,
              }}
            />
          )
        }
      </Loaded>
      {only !== undefined && (
        <SelectionBar count={ids.length} onClear={clear}>
          {isReview && <ActionButton icon={CheckIcon} label={t('given.keep')} run={keep} />}
          <DialogButton icon={RefreshCwIcon} label={t('given.renew')}>
            {(close) => <RenewDialog ids={ids} onClose={close} onDone={clear} />}
          </DialogButton>
          {actions?.(ids, clear)}
          {query.filter === 'live' && !isReview && !second && (
            <ActionButton
              icon={DownloadIcon}
              label={t('given.saveFile')}
              run={() => call('saveGrant', { id: only }).then(saved)}
            />
          )}
          <DialogButton className="danger" label={t('given.revoke')}>
            {(close) => (
              <EndDialog
                title={t('given.revokeTitle', { count: ids.length })}
                confirm={t('given.revokeConfirm')}
                what={{ rows: ids }}
                onClose={close}
                onDone={clear}
              >
                {ids.some((id) => id.includes(':')) && `${t('given.leavesTeam')} `}
                {t('given.final')}
              </EndDialog>
            )}
          </DialogButton>
        </SelectionBar>
      )}
    </>
  );
}
