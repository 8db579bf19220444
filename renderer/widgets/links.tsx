import { createContext, type ReactNode, use } from 'react';
import { unique } from '../../shared/base/collections.ts';
import { END_OF_TIME } from '../../shared/base/time.ts';
import { ADMINISTRATION } from '../../shared/organisation/admin-address.ts';
import type { Place, RightView, Who } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { useShell, useWords } from '../context.ts';
import { Avatar, PlacePicture } from './pictures.tsx';
import { endsPhrase, TabStopContext, useNow, When } from './when.tsx';

/** Which names have a page in this wallet. */
export const PagesContext = createContext({ hasPeople: false, teams: [] as readonly string[] });

export function Link({ onClick, children }: { onClick?: () => void; children: ReactNode }): ReactNode {
  const tabIndex = use(TabStopContext);
  return onClick ? (
    <button type="button" className="name" tabIndex={tabIndex} onClick={onClick}>
      {children}
    </button>
  ) : (
    <span className="name">{children}</span>
  );
}

/** A name that leads to its person or team, for an owner who has those screens. */
export function WhoLink({ who, hasPicture = true }: { who: Who; hasPicture?: boolean }): ReactNode {
  const [words, { go }, { hasPeople, teams }] = [useWords(), useShell(), use(PagesContext)];
  const { kind, handle, name, isMe } = who;
  const isOwnTeam = kind === 'team' && teams.includes(name);
  const hasPage = (kind === 'person' || kind === 'group') && !isMe && hasPeople;
  return (
    <Link onClick={isOwnTeam ? () => go('teams', name) : hasPage ? () => go('people', handle) : undefined}>
      {hasPicture && <Avatar who={who} size="small" />}
      <span>{kind === 'team' ? name : words.who(who)}</span>
    </Link>
  );
}

export function PlaceLink({
  place,
  hasPicture = true,
  isPlain,
}: {
  place: Place;
  hasPicture?: boolean;
  isPlain?: boolean;
}): ReactNode {
  const [words, { visit }] = [useWords(), useShell()];
  return (
    <Link
      onClick={
        isPlain || place.resource.startsWith(ADMINISTRATION)
          ? undefined
          : () => visit({ url: place.resource })
      }
    >
      {hasPicture && <PlacePicture place={place} size="small" />}
      <span>{words.place(place)}</span>
    </Link>
  );
}

/** A few rights, one to a line. With `isPlain`, as in a dialog, their names lead nowhere. */
export function RightsTable({
  rights,
  isPlain,
}: {
  rights: readonly (RightView & { until?: number })[];
  isPlain?: boolean;
}): ReactNode {
  const [words, now] = [useWords(), useNow()];
  return (
    <ul className="lines">
      {rights.map((right, index) => (
        <li key={index}>
          <PlaceLink place={right} isPlain={isPlain} />
          <span className="quiet">{right.actions.map((action) => words.action(action)).join(', ')}</span>
          {right.until !== undefined && right.until < END_OF_TIME && (
            <When time={right.until}>{endsPhrase(words, right.until, now)}</When>
          )}
        </li>
      ))}
    </ul>
  );
}

/** "Wiki, Payroll and 2 more". */
export function summarise(words: Wording, places: readonly Place[]): string {
  const titles = unique(places.map((place) => words.place(place)));
  const rest = titles.length - 2;
  return rest > 0
    ? words.list([...titles.slice(0, 2), words.t('joining.more', { count: rest })])
    : words.list(titles);
}
