import { type LucideIcon, SearchXIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Fetched } from '../bridge.ts';
import { useWords } from '../context.ts';
import { ErrorNote } from './problem.tsx';

interface EmptyProps {
  icon?: LucideIcon;
  title?: string;
  children?: ReactNode;
}

/** Says why there is nothing here, and what to do next. */
export function Empty({ icon: Icon, title, children }: EmptyProps): ReactNode {
  return (
    <div className="empty">
      {Icon && <Icon className="emblem" />}
      {title && <p className="lead">{title}</p>}
      {children}
    </div>
  );
}

interface Props<T> {
  query: Fetched<T>;
  /** Shown in place of an empty list. */
  empty?: ReactNode;
  children: (data: T) => ReactNode;
}

/** Draws the four states of anything fetched: loading, failed, empty and there. Being offline is not one: lists then come from the wallet's own copy. */
export function Loaded<T>({ query: { data, error, refetch }, empty, children }: Props<T>): ReactNode {
  const { t } = useWords();
  if (error) {
    return (
      <Empty>
        <ErrorNote error={error} />
        <button type="button" onClick={() => void refetch()}>
          {t('ui.retry')}
        </button>
      </Empty>
    );
  }
  if (data === undefined) {
    return (
      <Empty>
        <p role="status">{t('ui.loading')}</p>
      </Empty>
    );
  }
  return empty && Array.isArray(data) && data.length === 0 ? empty : children(data);
}

export function NoMatch(): ReactNode {
  return <Empty icon={SearchXIcon}>{useWords().t('ui.noMatch')}</Empty>;
}
