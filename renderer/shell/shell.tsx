import { type ReactNode, useMemo, useState } from 'react';
import { isSuspension } from '../../shared/organisation/suspension.ts';
import type { Screen, WindowState } from '../../shared/ui/contract.ts';
import type { Holding, Identity, Notice } from '../../shared/ui/views.ts';
import { AccessScreen } from '../access/access.tsx';
import { ExtendDialog } from '../access/extend.tsx';
import { call, useWalletEvents } from '../bridge.ts';
import { type ShellActions, ShellContext, type Target, type Toast, useWords } from '../context.ts';
import { DeputyScreen } from '../deputy/deputy.tsx';
import { ProposalDialog } from '../first-run/proposal.tsx';
import { GivenScreen } from '../given/given.tsx';
import { InboxScreen } from '../inbox/inbox.tsx';
import { OrganisationScreen } from '../organisation/organisation.tsx';
import { RequestsScreen } from '../requests/requests.tsx';
import { ResourcesScreen } from '../resources/resources.tsx';
import { SettingsScreen } from '../settings/settings.tsx';
import { TeamsScreen } from '../teams/teams.tsx';
import { ProblemNote } from '../widgets/problem.tsx';
import { Sidebar } from './sidebar.tsx';
import { Toasts, useToasts } from './toasts.tsx';

function Connection({ problem }: Pick<WindowState, 'problem'>): ReactNode {
  const { t } = useWords();
  if (isSuspension(problem)) return <p className="banner">{t('error.suspended')}</p>;
  if (problem?.code !== 'unreachable' && problem?.code !== 'stranger')
    return <ProblemNote problem={problem} />;
  return <p className="banner">{t(problem.code === 'unreachable' ? 'shell.offline' : 'shell.removed')}</p>;
}

export function Shell({ state, identity }: { state: WindowState; identity: Identity }): ReactNode {
  const words = useWords();
  const [screen, setScreen] = useState<Screen>('access');
  const [target, setTarget] = useState<Target>();
  const [searches, setSearches] = useState(0);
  const [extending, setExtending] = useState<Holding>();
  const { toasts, toast, dismiss } = useToasts();
  const shell = useMemo<ShellActions>(
    () => ({
      toast,
      go(next) {
        setScreen(next);
        // Coming back must not open anything again by itself.
        setTarget((current) => current && { url: current.url });
      },
      visit(next) {
        setTarget(next);
        setScreen('resources');
      },
    }),
    [toast],
  );

  const actionFor = ({ kind, holding }: Notice): Toast['action'] => {
    if (kind === 'asked') return { label: words.t('ui.show'), run: () => shell.go('inbox') };
    if (kind === 'stuck') return { label: words.t('ui.show'), run: () => shell.go('requests') };
    if (!holding) return undefined;
    const extend = async (): Promise<void> => {
      const found = (await call('holdings').catch(() => [])).find(({ id }) => id === holding);
      if (found?.renewable) setExtending(found);
      else shell.go('access');
    };
    return { label: words.t('access.extend'), run: () => void extend() };
  };

  useWalletEvents((event) => {
    if (event.type === 'navigate') shell.go(event.screen);
    if (event.type === 'search') {
      shell.go('resources');
      setSearches(searches + 1);
    }
    if (event.type === 'notice' && !(event.notice.kind === 'asked' && screen === 'inbox'))
      toast({ text: words.notice(event.notice), action: actionFor(event.notice) });
    if (event.type === 'resumed') {
      const resumed = { url: event.opened.resource, opened: event.opened };
      if (screen === 'resources' && target?.url === resumed.url) setTarget(resumed);
      else
        toast({
          text: words.t('shell.ready', { place: words.place(event.opened) }),
          action: { label: words.t('ui.show'), run: () => shell.visit(resumed) },
        });
    }
  });

  const screens: Record<Screen, ReactNode> = {
    access: <AccessScreen />,
    resources: <ResourcesScreen key={searches} target={target} focusSearch={searches > 0} />,
    requests: <RequestsScreen />,
    inbox: <InboxScreen />,
    given: <GivenScreen />,
    teams: <TeamsScreen />,
    deputy: <DeputyScreen />,
    organisation: <OrganisationScreen />,
    settings: <SettingsScreen state={state} identity={identity} />,
  };
  return (
    <ShellContext value={shell}>
      <div className="shell">
        <Sidebar state={state} identity={identity} current={screen} />
        <main>
          <div role="status">
            <Connection problem={state.problem} />
          </div>
          {screens[screen]}
        </main>
      </div>
      <Toasts toasts={toasts} dismiss={dismiss} />
      {extending && <ExtendDialog holding={extending} onClose={() => setExtending(undefined)} />}
      {state.proposal && (
        <ProposalDialog
          key={state.proposal.id}
          proposal={state.proposal}
          onOpen={(url) => shell.visit({ url, openAtOnce: true })}
        />
      )}
    </ShellContext>
  );
}
