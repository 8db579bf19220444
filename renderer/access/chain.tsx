import type { ReactNode } from 'react';
import type { Step } from '../../shared/ui/views.ts';
import { useData } from '../bridge.ts';
import { useWords } from '../context.ts';

/** The people and offices between headquarters and the holder, with what each passed on. */
export function Chain({ steps, showEnd }: { steps: readonly Step[]; showEnd: boolean }): ReactNode {
  const words = useWords();
  const owner = useData('state').data?.identity?.name;
  return (
    <ol className="chain">
      {steps.flatMap((step, index) => {
        const giver = (
          <li key={`from ${index}`} className={step.from.kind}>
            <strong>{words.who(step.from)}</strong>
            <p className="quiet">
              {words.step(step, 'step.passed')}{' '}
              {showEnd && step.endsFirst && <span className="badge">{words.t('step.endsFirst')}</span>}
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
          <li key={`to ${index}`} className={step.to.kind}>
            <strong>{words.who(step.to)}</strong>
          </li>
        );
        return isShown ? [giver, receiver] : [giver];
      })}
      {!steps.at(-1)?.to.isMe && (
        <li>
          <strong>{owner}</strong>
        </li>
      )}
    </ol>
  );
}
