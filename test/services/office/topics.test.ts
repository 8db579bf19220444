import { expect, it } from 'vitest';
import { TOPIC, topicsOf } from '../../../services/office/wallets/topics.ts';
import { People } from '../../../shared/organisation/people.ts';
import { issueCert } from '../../../shared/spki/issue.ts';
import { generatePrivateKey, signerFrom } from '../../../shared/spki/signer.ts';
import { CertStore } from '../../../shared/spki/store.ts';

const [root, office, wallet] = Array.from({ length: 3 }, () => signerFrom(generatePrivateKey()));

it.each([
  ['location', root, TOPIC.everyone],
  ['rule', office, TOPIC.everyone],
  ['team', office, TOPIC.teams],
  ['person', office, TOPIC.people],
])('a %s record wakes others only where the right key signed it', (kind, issuer, topic) => {
  const people = new People(new CertStore(), office.publicKey.id, Date.now());
  const topicsFrom = (signer) =>
    topicsOf(people, root.publicKey.id, {
      certs: [issueCert(signer, people.records.statement(kind, 'id', {}, people.at))],
      crls: [],
    });
  expect(topicsFrom(issuer)).toContain(topic);
  expect(topicsFrom(wallet)).toEqual([TOPIC.signedBy(wallet.publicKey.id)]);
});
