import type { ReactNode } from 'react';
import type { Step } from '../../shared/ui/views.ts';
import { useData } from '../bridge.ts';
import { useWords } from '../context.ts';
import { Chip } from '../widgets/chip.tsx';
import { WhoLink } from '../widgets/links.tsx';

/** The people and offices between headquarters and the holder, with what each passed on. */
export function Chain({ steps, showEnd }: { steps: readonly Step[]; showEnd: boolean }): ReactNode {
  const words = useWords();
  const owner = useData('state').data?.identity;
  return (
    <ol className="chain">
      {steps.flatMap((step, index) => {
        const giver = (
          <li key={`from ${index}`}>
            <WhoLink who={step.from} />
            <p className="quiet">
              {words.step(step, 'step.passed')}{' '}
              {showEnd && step.endsFirst && <Chip tone="warn">{words.t('step.endsFirst')}</Chip>}
            </p>
          </li>
        );
        // A team or a threshold gets a place of its own, since the next giver is only one of its members.
        const next = steps[index + 1];
        const isShown =
          !next ||
          (words.who(step.to) !== words.who(next.from) &&
            !steps.slice(index + 1).some(({ to }) => words.who(to) === words.who(step.to)));
        const receiver = (
          <li key={`to ${index}`}>
            <WhoLink who={step.to} />
          </li>
        );
        return isShown ? [giver, receiver] : [giver];
      })}
      {owner && !steps.at(-1)?.to.isMe && (
        <li>
          <WhoLink
            who={{ kind: 'person', name: owner.name, handle: owner.handle, verified: true, isMe: true }}
          />
        </li>
      )}
    </ol>
  );
}
