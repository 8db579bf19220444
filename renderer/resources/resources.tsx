import { type ReactNode, useState } from 'react';
import { searchFor } from '../../shared/ui/search.ts';
import type { ResourceView } from '../../shared/ui/views.ts';
import { useData } from '../bridge.ts';
import { type Target, useShell, useWords } from '../context.ts';
import { DialogButton } from '../widgets/form.tsx';
import { Pane, Toolbar } from '../widgets/layout.tsx';
import { List, type Row } from '../widgets/list.tsx';
import { Empty, Loaded } from '../widgets/loaded.tsx';
import { AskSeveralDialog } from './ask.tsx';
import { ResourceDetail } from './detail.tsx';

/** Each new target starts its detail afresh, even where the address is the same. */
const visitNumbers = new WeakMap<Target, number>();
let visits = 0;

function numberOf(target: Target): number {
  if (!visitNumbers.has(target)) visitNumbers.set(target, ++visits);
  return visitNumbers.get(target) ?? 0;
}

export function ResourcesScreen({
  target,
  focusSearch,
}: {
  target: Target | undefined;
  focusSearch: boolean;
}): ReactNode {
  const [words, { visit }] = [useWords(), useShell()];
  const { t } = words;
  const [search, setSearch] = useState('');
  const query = useData('resources');
  const pasted = /^https?:\/\/\S/i.test(search.trim()) ? search.trim() : undefined;

  const rowOf = (resource: ResourceView): Row => {
    const isInside = resource.within !== undefined && search === '';
    const standing = resource.reachable ? words.standing(resource) : t('resources.offlineShort');
    return {
      id: resource.resource,
      title: resource.title,
      note: isInside ? standing : `${standing} · ${resource.within ?? resource.branch}`,
      depth: Number(isInside),
    };
  };
  const rows = pasted
    ? [{ id: pasted, title: pasted, note: t('resources.pasted') }]
    : (query.data ?? []).filter(searchFor(search)).map(rowOf);

  return (
    <>
      <Toolbar screen="resources">
        <input
          type="search"
          aria-label={t('resources.search')}
          placeholder={t('resources.search')}
          autoFocus={focusSearch}
          value={search}
          onChange={(event) => setSearch(event.target.value)}
          onKeyDown={({ key }) => key === 'Enter' && rows[0] && visit({ url: rows[0].id, openAtOnce: true })}
        />
        <DialogButton label={t('ask.several')}>
          {(close) => <AskSeveralDialog onClose={close} />}
        </DialogButton>
      </Toolbar>
      <Loaded query={query}>
        {(resources) => (
          <div className="split">
            {rows.length > 0 ? (
              <List
                label={t('screen.resources')}
                rows={rows}
                selected={rows.find(({ id }) => id === target?.url)?.id}
                onSelect={(url) => visit({ url })}
              />
            ) : (
              <div className="list empty">{t('resources.empty')}</div>
            )}
            {target ? (
              <Pane key={numberOf(target)} label={t('shell.detail')}>
                <ResourceDetail
                  target={target}
                  published={resources.find(({ resource }) => resource === target.url)}
                  isApplication={resources.some(
                    ({ resource, base }) => base && `${target.url}/`.startsWith(resource),
                  )}
                />
              </Pane>
            ) : (
              <Empty>{t('resources.pick')}</Empty>
            )}
          </div>
        )}
      </Loaded>
    </>
  );
}
