import { DAY } from '../../shared/base/time.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { issueCert } from '../../shared/spki/issue.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { rightTag } from '../../shared/spki/right.ts';
import { generatePrivateKey, signerFrom } from '../../shared/spki/signer.ts';
import { term } from '../../shared/spki/subject.ts';
import { verifyChallenge } from '../../shared/ws/challenge.ts';
import { sendRound } from '../../wallet/access/http-round.ts';
import { outcome } from '../support/world.ts';

/** Opens the survey with a key, showing these certs if it is challenged. */
export async function present(company, signer, certs) {
  const sender = { signer, clock: company.clock, fetch };
  const to = { url: company.survey, isTrusted: () => true };
  const attempt = async () => {
    const first = await sendRound(sender, to, { method: 'GET' });
    if (!('challenge' in first)) return first;
    const { nonce } = verifyChallenge(first.challenge, 'http');
    return sendRound(sender, to, { method: 'GET' }, { nonce, chain: bundleToBytes({ certs }) });
  };
  return outcome(attempt());
}

/** What the holder of a service's key can make for a key of their own. */
export async function steal(company, name) {
  const sender = await company.organisation.senderOf(name);
  const thief = signerFrom(generatePrivateKey());
  const tag = rightTag({ resource: company.research, actions: ['read'] });
  const forge = () =>
    issueCert(sender.signer, {
      kind: 'auth',
      subject: term(thief.publicKey.id),
      tag,
      propagate: false,
      period: periodFrom(company.clock(), DAY),
    });
  const above = (wallet) =>
    wallet.store
      .issuedBy(wallet.root)
      .filter(({ cert }) => cert.kind === 'auth' && cert.subject.kind === 'term');
  return { sender, thief, chain: () => [...above(company.carla), forge()] };
}
