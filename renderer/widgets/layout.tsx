import { type CSSProperties, type ReactNode, useState } from 'react';
import {
  ListBox,
  ListBoxItem,
  ListLayout,
  Tab,
  TabList,
  TabPanel,
  Tabs,
  Virtualizer,
} from 'react-aria-components';
import type { Screen } from '../../shared/ipc/contract.ts';
import { useWords } from '../context.ts';

export function Toolbar({ screen, children }: { screen: Screen; children?: ReactNode }): ReactNode {
  return (
    <header className="toolbar">
      <h1>{useWords().t(`screen.${screen}`)}</h1>
      {children}
    </header>
  );
}

/** A part that scrolls, and so must be reachable by keyboard. */
export function Pane({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <section className="pane" tabIndex={0} aria-label={label}>
      <div className="stack">{children}</div>
    </section>
  );
}

export function Heading({ title, note }: { title: string; note?: string }): ReactNode {
  return (
    <div>
      <h2>{title}</h2>
      {note && <p className="quiet">{note}</p>}
    </div>
  );
}

export function Section({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <div className="tight">
      <h3>{title}</h3>
      {children}
    </div>
  );
}

export function Tabbed({
  label,
  tabs,
}: {
  label: string;
  tabs: [title: string, content: ReactNode][];
}): ReactNode {
  return (
    <Tabs className="tabs">
      <TabList aria-label={label}>
        {tabs.map(([title], index) => (
          <Tab key={index} id={`tab${index}`}>
            {title}
          </Tab>
        ))}
      </TabList>
      {tabs.map(([, content], index) => (
        <TabPanel key={index} id={`tab${index}`} className="tab-panel">
          {content}
        </TabPanel>
      ))}
    </Tabs>
  );
}

export interface Row {
  readonly id: string;
  readonly title: string;
  readonly note: string;
  readonly depth?: number;
  readonly faded?: boolean;
}

const ROW_LAYOUT = { rowHeight: 56 };
const DEEPEST_INDENT = 6;

/** Only the rows in view are drawn, so a list can be long. */
export function List({
  label,
  rows,
  selected,
  onSelect,
}: {
  label: string;
  rows: readonly Row[];
  selected?: string;
  onSelect: (id: string) => void;
}): ReactNode {
  return (
    <Virtualizer layout={ListLayout} layoutOptions={ROW_LAYOUT}>
      <ListBox
        className="list"
        aria-label={label}
        items={rows}
        selectionMode="single"
        selectionBehavior="replace"
        disallowEmptySelection={selected !== undefined}
        selectedKeys={selected === undefined ? [] : [selected]}
        onSelectionChange={(keys) => [...keys].slice(0, 1).forEach((key) => onSelect(String(key)))}
      >
        {({ title, note, depth = 0, faded }) => (
          <ListBoxItem
            className={faded ? 'row faded' : 'row'}
            textValue={title}
            style={{ '--depth': Math.min(depth, DEEPEST_INDENT) } as CSSProperties}
          >
            <div className="title">{title}</div>
            <div className="quiet">{note}</div>
          </ListBoxItem>
        )}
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

const PAGE = 200;

/** A table that draws a page of rows at a time. */
export function Table<T>({
  headings,
  items,
  cellsOf,
}: {
  headings: string[];
  items: readonly T[];
  cellsOf: (item: T) => ReactNode[];
}): ReactNode {
  const { t } = useWords();
  const [shown, setShown] = useState(PAGE);
  return (
    <div className="tight">
      <table>
        <thead>
          <tr>
            {headings.map((heading) => (
              <th key={heading}>{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.slice(0, shown).map((item, row) => (
            <tr key={row}>
              {cellsOf(item).map((cell, column) => (
                <td key={column}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {items.length > shown && (
        <button type="button" onClick={() => setShown(shown + PAGE)}>
          {t('ui.showMore')}
        </button>
      )}
    </div>
  );
}
