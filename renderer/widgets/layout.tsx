import { type ReactNode, useState } from 'react';
import { Tab, TabList, TabPanel, Tabs } from 'react-aria-components';
import type { Screen } from '../../shared/ui/contract.ts';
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
