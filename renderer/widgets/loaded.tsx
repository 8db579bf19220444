import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { useWords } from '../context.ts';
import { ErrorNote } from './problem.tsx';

export function Empty({ children }: { children: ReactNode }): ReactNode {
  return <div className="empty">{children}</div>;
}

interface Props<T> {
  query: UseQueryResult<T>;
  /** Shown in place of an empty list. */
  empty?: ReactNode;
  children: (data: T) => ReactNode;
}

/** Draws the four states of anything fetched: loading, failed, empty and there. Being offline is not one: lists then come from the wallet's own copy. */
export function Loaded<T>({ query, empty, children }: Props<T>): ReactNode {
  const { t } = useWords();
  if (query.isError) {
    return (
      <Empty>
        <ErrorNote error={query.error} />
        <button type="button" onClick={() => void query.refetch()}>
          {t('ui.retry')}
        </button>
      </Empty>
    );
  }
  if (query.isPending) {
    return (
      <Empty>
        <p role="status">{t('ui.loading')}</p>
      </Empty>
    );
  }
  return empty && Array.isArray(query.data) && query.data.length === 0 ? (
    <Empty>{empty}</Empty>
  ) : (
    children(query.data)
  );
}
