import type { LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { useWords } from '../context.ts';

export type Tone = 'plain' | 'good' | 'warn' | 'stop';

/** A state, as a word on a wash of colour. */
export function Chip({
  tone = 'plain',
  icon: Icon,
  children,
}: {
  tone?: Tone;
  icon?: LucideIcon;
  children: ReactNode;
}): ReactNode {
  return (
    <span className={`chip ${tone}`}>
      {Icon && <Icon />}
      <span>{children}</span>
    </span>
  );
}

export function ActionChips({ actions }: { actions: readonly string[] }): ReactNode {
  const words = useWords();
  return (
    <span className="chips">
      {actions.map((action) => (
        <Chip key={action}>{words.action(action)}</Chip>
      ))}
    </span>
  );
}
