import type { Advice } from './department.ts';
import type { Who } from './views.ts';
import type { Wording } from './wording.ts';

/** What helps to decide a request, as sentences: one on earlier grants, and the rest on colleagues. */
export function adviceLines(
  words: Wording,
  { earlier, teams, holders }: Advice,
  who: Who,
  now: number,
): { earlier: string; colleagues: string[] } {
  const { t } = words;
  const { count, used, takenBack, lastAt = now } = earlier;
  const name = words.who(who);
  const use =
    used === 0
      ? t('advice.neverUsed')
      : used === count
        ? t('advice.alwaysUsed', { count })
        : t('advice.partlyUsed', { used, count });
  const history = [
    t('advice.before', { name, count, when: words.day(lastAt, now) }),
    use,
    ...(takenBack > 0 ? [t('advice.takenBack', { count: takenBack })] : []),
  ];
  return {
    earlier: count === 0 ? t('advice.first', { name }) : history.join(' '),
    colleagues:
      teams.length > 0
        ? teams.map(({ name: team, others, having }) =>
            having === 0
              ? t('advice.teamNone', { team })
              : t(having === others ? 'advice.teamAll' : 'advice.team', { team, others, count: having }),
          )
        : [holders === 0 ? t('advice.nobody') : t('advice.holders', { count: holders })],
  };
}
