import { type CSSProperties, type ReactNode, useDeferredValue, useState } from 'react';
import { ListBox, ListBoxItem, ListLayout, Virtualizer } from 'react-aria-components';
import { useWords } from '../context.ts';
import { Pane } from './layout.tsx';

export interface Row {
  readonly id: string;
  readonly title: string;
  /** Read only for a row in view, so a getter can put off the work. */
  readonly note: string;
  readonly depth?: number;
  readonly faded?: boolean;
}

const ROW_LAYOUT = { rowHeight: 56 };
const DEEPEST_INDENT = 6;
const FIRST_SCREEN = 30;

function Note({ row }: { row: Row }): ReactNode {
  return <div className="quiet">{row.note}</div>;
}

function itemFor(row: Row): ReactNode {
  const { title, depth = 0, faded } = row;
  return (
    <ListBoxItem
      className={faded ? 'row faded' : 'row'}
      textValue={title}
      style={{ '--depth': Math.min(depth, DEEPEST_INDENT) } as CSSProperties}
    >
      <div className="title">{title}</div>
      <Note row={row} />
    </ListBoxItem>
  );
}

interface ListProps {
  label: string;
  rows: readonly Row[];
  selected?: string;
  onSelect: (id: string) => void;
}

/** Only the rows in view are drawn, and the first of them before the rest are known, so a list can be long. */
export function List({ label, rows, selected, onSelect }: ListProps): ReactNode {
  const isWhole = useDeferredValue(true, rows.length <= FIRST_SCREEN);
  return (
    <Virtualizer layout={ListLayout} layoutOptions={ROW_LAYOUT}>
      <ListBox
        className="list"
        aria-label={label}
        items={isWhole ? rows : rows.slice(0, FIRST_SCREEN)}
        selectionMode="single"
        selectionBehavior="replace"
        disallowEmptySelection={selected !== undefined}
        selectedKeys={selected === undefined ? [] : [selected]}
        onSelectionChange={(keys) => [...keys].slice(0, 1).forEach((key) => onSelect(String(key)))}
      >
        {itemFor}
      </ListBox>
    </Virtualizer>
  );
}

interface SplitProps<T> {
  label: string;
  items: readonly T[];
  rowOf: (item: T) => Row;
  children: (item: T) => ReactNode;
}

/** A list beside the detail of its selected item, which is the first until another is chosen. */
export function Split<T>({ label, items, rowOf, children }: SplitProps<T>): ReactNode {
  const { t } = useWords();
  const [chosen, choose] = useState<string>();
  const rows = items.map(rowOf);
  const index = Math.max(
    0,
    rows.findIndex(({ id }) => id === chosen),
  );
  const [item, row] = [items[index], rows[index]];
  return (
    <div className="split">
      <List label={label} rows={rows} selected={row?.id} onSelect={choose} />
      <Pane key={row?.id} label={t('shell.detail')}>
        {item !== undefined && children(item)}
      </Pane>
    </div>
  );
}
