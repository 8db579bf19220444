import { CopyIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { call, useData } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { ActionButton } from '../widgets/form.tsx';
import { Section } from '../widgets/layout.tsx';
import { ErrorNote } from '../widgets/problem.tsx';

function Copyable({ label, text }: { label: string; text: string }): ReactNode {
  const [{ t }, { toast }] = [useWords(), useShell()];
  return (
    <div className="copyable" role="group" aria-label={label}>
      <span className="quiet">{label}</span>
      <code>{text}</code>
      <ActionButton
        icon={CopyIcon}
        label={t('ui.copy')}
        run={() => call('copy', { text }).then(() => toast({ text: t('address.copied'), topic: 'copied' }))}
      />
    </div>
  );
}

/** Where an application or a TCP service is on this computer, and what to send a colleague. */
export function AddressSection({ url }: { url: string }): ReactNode {
  const { t } = useWords();
  const { data, error } = useData('localAddress', { url });
  if (!data) return <ErrorNote error={error} />;
  const { line, url: local, link } = data;
  return (
    <Section title={t(line ? 'address.connectTitle' : 'address.title')}>
      {line !== undefined && line !== local && <Copyable label={t('address.line')} text={line} />}
      <Copyable label={t('address.local')} text={local} />
      <p className="quiet">{t('address.note')}</p>
      {line === undefined && <Copyable label={t('address.link')} text={link} />}
    </Section>
  );
}
