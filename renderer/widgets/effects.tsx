import type { ReactNode } from 'react';
import { useWords } from '../context.ts';

/** Who gains and who loses. It can be long, so it scrolls. */
export function Effects({ lines }: { lines: readonly string[] }): ReactNode {
  return (
    <div className="scroller" tabIndex={0} role="group" aria-label={useWords().t('effect.title')}>
      <ul className="tight">
        {lines.map((line, index) => (
          <li key={index}>{line}</li>
        ))}
      </ul>
    </div>
  );
}
