import type { ReactNode } from 'react';
import type { Impact } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { type Toast, useWords } from '../context.ts';

/** With more sentences or people than this, nobody reads them all. */
const FEW = 4;

/** How many people gain, and how many lose, where they are too many to take in by name. */
export function totals(words: Wording, { effects }: Impact): string[] {
  return (['gains', 'loses'] as const).flatMap((kind) => {
    const some = effects.filter(({ change }) => change === kind);
    if (some.length <= FEW) return [];
    const [count, resources] = [
      new Set(some.map(({ person }) => person)).size,
      new Set(some.map(({ resource }) => resource)).size,
    ];
    return [
      words.t(`totals.${kind}`, { count, resources: words.t('people.resources', { count: resources }) }),
    ];
  });
}

/** What a message says of a change. A ban is a warning, and is always spelt out. */
export function toldBriefly(words: Wording, impact: Impact): Pick<Toast, 'effects' | 'isWarning'> {
  const [lines, sums] = [words.impact(impact), totals(words, impact)];
  const isWarning = impact.effects.some(({ change }) => change === 'banned');
  return {
    effects: lines.length > FEW && sums.length > 0 && impact.exact && !isWarning ? sums : lines,
    isWarning,
  };
}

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
