import { Fragment, type ReactNode } from 'react';
import type { RequestView } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { useWords } from '../context.ts';
import { Chip, type Tone } from '../widgets/chip.tsx';
import { dotted, Heading } from '../widgets/layout.tsx';
import { PlaceLink, WhoLink } from '../widgets/links.tsx';
import type { Row } from '../widgets/list.tsx';
import { Avatar, PlacePicture, TeamPicture } from '../widgets/pictures.tsx';
import { When } from '../widgets/when.tsx';

const TONES: Record<RequestView['status'], Tone> = {
  queued: 'warn',
  waiting: 'warn',
  granted: 'good',
  refused: 'stop',
  withdrawn: 'plain',
  lapsed: 'plain',
};

export function RequestState({ request: { status, stuck, ended } }: { request: RequestView }): ReactNode {
  const { t } = useWords();
  if (ended)
    return (
      <Chip>
        {t(
          ended.isGivenUp
            ? 'chip.givenUp'
            : ended.kind === 'revoked'
              ? 'grant.status.revoked'
              : 'grant.status.expired',
        )}
      </Chip>
    );
  return <Chip tone={stuck ? 'stop' : TONES[status]}>{t(`request.status.${stuck ? 'stuck' : status}`)}</Chip>;
}

export function titleOf(words: Wording, request: RequestView): string {
  return request.team ? words.t('requests.join', { team: request.team.name }) : words.place(request);
}

/** What it is for, and for how long. */
export function describeTerms(
  words: Wording,
  { actions, duration, startsAt, extendsFrom }: RequestView,
): string {
  const length = words.duration(duration);
  const dates = startsAt !== undefined && `${words.day(startsAt)} – ${words.day(startsAt + duration)}`;
  return dotted(
    actions.map((action) => words.action(action)).join(', '),
    dates || (extendsFrom ? words.t('requests.longer', { duration: length }) : length),
  );
}

/** A request as its approver's list shows it. */
export function rowOfRequest(words: Wording, request: RequestView, aside: ReactNode): Row {
  return {
    picture: <Avatar who={request.requester} />,
    title: words.who(request.requester),
    note: (
      <>
        <span className="plain">{titleOf(words, request)}</span>
        <span className="terms">{` · ${describeTerms(words, request)}`}</span>
      </>
    ),
    remark: request.reason,
    aside,
  };
}

/** Who asked for what, and why. */
export function RequestSummary({
  request,
  children,
}: {
  request: RequestView;
  children?: ReactNode;
}): ReactNode {
  const words = useWords();
  const { requester, branch, createdAt, reason, team, extendsFrom } = request;
  const own = team ? <TeamPicture size="large" /> : <PlacePicture place={request} size="large" />;
  const names: Record<string, ReactNode> = {
    WHO: <WhoLink who={requester} hasPicture={false} />,
    PLACE: team ? (
      <WhoLink who={{ kind: 'team', name: team.name, verified: true }} hasPicture={false} />
    ) : (
      <PlaceLink place={request} hasPicture={false} />
    ),
  };
  // The names are put in afterwards, as links.
  const theirs = words
    .t(team ? 'inbox.asksToJoin' : extendsFrom ? 'inbox.asksLonger' : 'inbox.asksFor', {
      who: 'WHO',
      place: 'PLACE',
    })
    .split(/(WHO|PLACE)/)
    .map((part, index) => <Fragment key={index}>{names[part] ?? part}</Fragment>);
  return (
    <>
      <Heading
        picture={requester.isMe ? own : <Avatar who={requester} size="large" />}
        title={requester.isMe ? titleOf(words, request) : theirs}
        note={
          <span>
            {dotted(!requester.isMe && requester.handle, branch, ' ')}
            <When time={createdAt} />
          </span>
        }
      >
        {children}
      </Heading>
      {reason && <blockquote dir="auto">{reason}</blockquote>}
    </>
  );
}
