import { ArrowDownIcon, ArrowUpIcon } from 'lucide-react';
import { memo, type ReactNode, useEffect, useRef, useState } from 'react';
import type { Page } from '../../shared/ui/department.ts';
import { useWords } from '../context.ts';
import { useVirtualRows } from './virtual-rows.ts';
import { TabStopContext } from './when.tsx';

export interface Column<T, Order extends string = string> {
  readonly title: string;
  readonly cell: (item: T) => ReactNode;
  /** Its share of the width, and whether it shows in a narrow table, are in the style sheet under this name. */
  readonly name: string;
  readonly order?: Order;
}

export interface Sorting<Order extends string> {
  readonly order: Order;
  readonly isDescending: boolean;
}

interface Props<T, Order extends string> {
  label: string;
  /** The table goes back to its top when this changes. */
  scope?: string;
  rows: Page<T> & { readonly more?: () => void };
  columns: readonly Column<T, Order>[];
  idOf: (item: T) => string;
  sorting?: Sorting<Order>;
  onSort?: (sorting: Sorting<Order>) => void;
  selection?: {
    readonly ids: ReadonlySet<string>;
    readonly onChange: (ids: ReadonlySet<string>) => void;
    /** Ticks those that have not been fetched too. */
    readonly selectAll: () => void;
    readonly nameOf: (item: T) => string;
  };
}

const ROW_HEIGHT = 40;

interface CellsProps<T> {
  item: T;
  columns: readonly Column<T>[];
}

/** Not drawn again while its row stays the same, as when the owner types or scrolls. */
const Cells = memo(function Cells<T>({ item, columns }: CellsProps<T>): ReactNode {
  return columns.map(({ name, cell }) => (
    <td key={name} className={name}>
      {cell(item)}
    </td>
  ));
}) as <T>(props: CellsProps<T>) => ReactNode;

/** A table that draws only the rows in view. Arrows move between the rows' boxes, and Shift ticks a range. */
export function DataTable<T, Order extends string>(props: Props<T, Order>): ReactNode {
  const { label, scope, rows, columns, idOf, sorting, onSort, selection } = props;
  const { items, total, more } = rows;
  const { t } = useWords();
  const box = useRef<HTMLDivElement>(null);
  const { indexes, above, below } = useVirtualRows(box, items.length, ROW_HEIGHT, more);
  useEffect(() => void (box.current?.scrollTop && box.current.scrollTo({ top: 0 })), [scope, sorting]);
  const [focused, setFocused] = useState(0);
  const anchor = useRef(0);
  const current = indexes.includes(focused) ? focused : indexes[0];

  const toggle = (index: number, isRange: boolean): void => {
    if (!selection) return;
    const [from = index, to = index] = isRange ? [anchor.current, index].sort((a, b) => a - b) : [];
    const [ids, isOn] = [new Set(selection.ids), !selection.ids.has(idOf(items[index] as T))];
    for (const id of items.slice(from, to + 1).map(idOf)) ids[isOn ? 'add' : 'delete'](id);
    anchor.current = index;
    selection.onChange(ids);
  };
  const heading = ({ title, name, order }: Column<T, Order>): ReactNode => {
    const isSorted = order !== undefined && order === sorting?.order;
    const Arrow = sorting?.isDescending ? ArrowDownIcon : ArrowUpIcon;
    return (
      <th
        key={name}
        className={name}
        aria-sort={isSorted ? (sorting.isDescending ? 'descending' : 'ascending') : undefined}
      >
        {order && onSort ? (
          <button
            type="button"
            onClick={() => onSort({ order, isDescending: isSorted && !sorting.isDescending })}
          >
            {title}
            {isSorted && <Arrow />}
          </button>
        ) : (
          <span>{title}</span>
        )}
      </th>
    );
  };
  const picked = selection?.ids.size ?? 0;

  return (
    <div ref={box} className="data-table" tabIndex={0} role="group" aria-label={label}>
      <table aria-rowcount={total + 1}>
        <thead>
          <tr aria-rowindex={1}>
            {selection && (
              <th className="box">
                <input
                  type="checkbox"
                  aria-label={t('ui.selectAll')}
                  checked={picked > 0 && picked >= total}
                  ref={(input) => void (input && (input.indeterminate = picked > 0 && picked < total))}
                  onChange={() => (picked >= total ? selection.onChange(new Set()) : selection.selectAll())}
                />
              </th>
            )}
            {columns.map(heading)}
          </tr>
        </thead>
        <tbody>
          {above > 0 && <tr aria-hidden style={{ height: above }} />}
          {indexes.map((index) => {
            const item = items[index] as T;
            const [isTicked, tabIndex] = [
              selection?.ids.has(idOf(item)),
              index === current ? (0 as const) : (-1 as const),
            ];
            return (
              <tr
                key={idOf(item)}
                className={isTicked ? 'ticked' : undefined}
                aria-rowindex={index + 2}
                onFocus={() => setFocused(index)}
                onClick={({ target, currentTarget, shiftKey }) => {
                  // React also sends a row the clicks in a dialog that it opened.
                  const isOwn =
                    currentTarget.contains(target as Node) && !(target as Element).closest('button');
                  if (isOwn) toggle(index, shiftKey);
                }}
                onKeyDown={(event) => {
                  const { key, currentTarget: row, target } = event;
                  const next =
                    key === 'ArrowDown'
                      ? row.nextElementSibling
                      : key === 'ArrowUp'
                        ? row.previousElementSibling
                        : null;
                  if (!next || !row.contains(target as Node)) return;
                  next.querySelector<HTMLElement>('input, button')?.focus();
                  event.preventDefault();
                }}
              >
                <TabStopContext value={tabIndex}>
                  {selection && (
                    <td className="box">
                      <input
                        type="checkbox"
                        readOnly
                        tabIndex={tabIndex}
                        aria-label={selection.nameOf(item)}
                        checked={isTicked}
                      />
                    </td>
                  )}
                  <Cells item={item} columns={columns} />
                </TabStopContext>
              </tr>
            );
          })}
          {below > 0 && <tr aria-hidden style={{ height: below }} />}
        </tbody>
      </table>
    </div>
  );
}
