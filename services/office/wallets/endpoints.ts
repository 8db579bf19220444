import {
  OFFICE_COMMENT,
  OFFICE_DECIDE,
  OFFICE_IMPACT,
  OFFICE_INVITE_DEVICE,
  OFFICE_JOIN_TEAM,
  OFFICE_OFFER_TEAM,
  OFFICE_PREVIEW,
  OFFICE_PREVIEW_DECISION,
  OFFICE_PREVIEW_SURRENDER,
  OFFICE_PREVIEW_UNBINDING,
  OFFICE_PUBLISH,
  OFFICE_STANDING,
  OFFICE_SURRENDER,
} from '../../../shared/api/office/operations.ts';
import { invitationLink } from '../../../shared/files/invitation.ts';
import { downstreamOf, lossesFrom } from '../../../shared/organisation/downstream.ts';
import { givenBy } from '../../../shared/organisation/grants.ts';
import type { KeyBinding } from '../../../shared/organisation/name-space.ts';
import type { AccessEffect } from '../../../shared/organisation/rows.ts';
import type { KeyId } from '../../../shared/spki/key.ts';
import type { Authority } from '../../gct/authority.ts';
import { takeSurrender } from '../access/surrender.ts';
import { takeFromWallet } from '../access/wallet-certs.ts';
import { change, changeWithEffects } from '../changes/change.ts';
import type { Draft } from '../changes/draft.ts';
import { invitationFor, unbind } from '../people/enrolment.ts';
import { decide } from '../requests/approval.ts';
import { addComment } from '../requests/comments.ts';
import { fileJoining } from '../teams/joining.ts';
import { changeOffer } from '../teams/offers.ts';
import { serveColleagues } from './colleagues.ts';
import { standingOf, withoutGroup } from './state.ts';
import { serveSync } from './sync.ts';

/** The operations that a GCT offers its members' wallets, beside WS-Trust and XKMS. */
export function serveOffice(authority: Authority): void {
  const { host } = authority;
  const preview = async <T>(
    key: KeyId,
    work: (draft: Draft, caller: KeyBinding) => Promise<T> | T,
  ): Promise<{ result: T; effects: AccessEffect[] }> => {
    const caller = authority.requireMember(key);
    const { result, effects } = await changeWithEffects(
      authority,
      { dryRun: true, isFresh: true },
      async (draft) => ({ result: await work(draft, caller) }),
    );
    // The ids of policies are for administrators.
    return { result, effects: effects.map(({ policy: _policy, ...effect }) => effect) };
  };

  serveSync(authority);
  serveColleagues(authority);
  host.json(OFFICE_STANDING, (_input, { key }) => standingOf(authority, key.id));

  host.json(OFFICE_PUBLISH, async ({ bundle }, { key }) => {
    await change(authority, (draft) =>
      takeFromWallet(draft, authority.requireMember(key.id), Buffer.from(bundle, 'base64')),
    );
    return {};
  });

  host.json(OFFICE_DECIDE, async (decision, { key }) =>
    withoutGroup(
      await change(authority, (draft) => decide(draft, authority.requireMember(key.id), decision)),
    ),
  );

  host.json(OFFICE_COMMENT, async (comment, { key }) => {
    await change(authority, (draft) => addComment(draft, authority.requireMember(key.id), comment));
    return {};
  });
  host.json(OFFICE_SURRENDER, async ({ cert }, { key }) => {
    await change(authority, (draft) => takeSurrender(draft, authority.requireMember(key.id), cert));
    return {};
  });
  host.json(OFFICE_OFFER_TEAM, async (offer, { key }) => {
    await change(authority, (draft) => changeOffer(draft, authority.requireMember(key.id), offer));
    return {};
  });
  host.json(OFFICE_JOIN_TEAM, async (wish, { key }) => {
    await change(authority, (draft) => fileJoining(draft, authority.requireMember(key.id).person, wish));
    return {};
  });

  host.json(OFFICE_PREVIEW, ({ bundle }, { key }) =>
    preview(key.id, (draft, caller) => takeFromWallet(draft, caller, Buffer.from(bundle, 'base64'))),
  );
  host.json(OFFICE_PREVIEW_SURRENDER, ({ cert }, { key }) =>
    preview(key.id, (draft, caller) => takeSurrender(draft, caller, cert)),
  );
  host.json(OFFICE_PREVIEW_UNBINDING, (device, { key }) =>
    preview(key.id, (draft, { person }) => unbind(draft, person, device.key, '')),
  );
  host.json(OFFICE_PREVIEW_DECISION, async (decision, { key }) => {
    const { result, effects } = await preview(key.id, (draft, caller) => decide(draft, caller, decision));
    return { request: withoutGroup(result), effects };
  });

  host.json(OFFICE_IMPACT, ({ certs }, { key }) => {
    const { person } = authority.requireMember(key.id);
    const own = givenBy(authority.people(), person);
    const theirs = downstreamOf(authority.store, own).map(({ cert }) => cert.hash);
    const chosen = certs.filter((hash) => theirs.includes(hash));
    const isElsewhere = own.some(({ cert }) => cert.issuer !== key.id && chosen.includes(cert.hash));
    return {
      losses: lossesFrom(
        authority.nameSpace(),
        host.root,
        chosen,
        isElsewhere ? [key.id, host.key] : [key.id],
      ),
    };
  });

  host.json(OFFICE_INVITE_DEVICE, (_input, { key }) =>
    change(authority, (draft) => {
      const person = draft.people.person(authority.requireMember(key.id).person);
      if (!person) throw authority.stranger();
      return { link: invitationLink(invitationFor(draft, person, key.id)) };
    }),
  );
}
