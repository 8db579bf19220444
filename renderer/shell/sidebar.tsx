import type { ReactNode } from 'react';
import { type Screen, SCREENS, type WindowState } from '../../shared/ui/contract.ts';
import type { Identity } from '../../shared/ui/views.ts';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { OrganisationPicker } from '../first-run/locked.tsx';

export function Sidebar({
  state,
  identity,
  current,
}: {
  state: WindowState;
  identity: Identity;
  current: Screen;
}): ReactNode {
  const [{ t }, { go }] = [useWords(), useShell()];
  const waiting = useData('inbox').data?.length ?? 0;
  const canOversee = useData('canOversee').data;
  const isThrowaway = identity.custody === 'throwaway';
  return (
    <aside className="sidebar">
      <div className="owner">
        <strong>{identity.name}</strong>
        <p className="quiet">{identity.office}</p>
      </div>
      <OrganisationPicker state={state} />
      <nav aria-label={t('shell.navigation')}>
        {SCREENS.filter((screen) => screen !== 'organisation' || canOversee).map((screen) => (
          <button
            key={screen}
            type="button"
            aria-current={screen === current ? 'page' : undefined}
            onClick={() => go(screen)}
          >
            <span>{t(`screen.${screen}`)}</span>
            {screen === 'inbox' && waiting > 0 && (
              <span className="count" role="img" aria-label={t('shell.waiting', { count: waiting })}>
                {waiting}
              </span>
            )}
          </button>
        ))}
      </nav>
      {(isThrowaway || state.companions.length > 0) && (
        <div className="demo">
          <p>{t('shell.demo')}</p>
          {isThrowaway && <p>{t('shell.throwaway')}</p>}
          {state.companions.map((name, index) => (
            <button
              key={index}
              type="button"
              className="link"
              onClick={() => void call('openCompanion', { index })}
            >
              {t('shell.openAs', { name })}
            </button>
          ))}
        </div>
      )}
    </aside>
  );
}
