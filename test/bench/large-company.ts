// A company of any size, written straight into its services' databases and then run as real processes.
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pino from 'pino';
import { freePorts } from '../../services/demo/scaffold.ts';
import { GCT_MIGRATIONS } from '../../services/gct/database.ts';
import { loadServiceKey } from '../../services/host/keys.ts';
import { openStorage } from '../../services/host/storage/database.ts';
import { readServiceConfig } from '../../services/launch/service.ts';
import { writeRequest } from '../../services/office/requests/table.ts';
import { asHeadquarters } from '../../services/setup/headquarters.ts';
import { initOrganisation } from '../../services/setup/init.ts';
import { publishRoute } from '../../shared/api/admin/actions.ts';
import { ADMIN_INVITE } from '../../shared/api/admin/operations/people.ts';
import { chunked } from '../../shared/base/collections.ts';
import { DAY } from '../../shared/base/time.ts';
import { readInvitation } from '../../shared/files/invitation.ts';
import { isForEveryone } from '../../shared/organisation/grants.ts';
import { Records } from '../../shared/organisation/records.ts';
import { NAME_LIFETIME } from '../../shared/organisation/renewal.ts';
import { idOfRule } from '../../shared/organisation/rules.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import { issueCert } from '../../shared/spki/issue.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { rightTag } from '../../shared/spki/right.ts';
import { generatePrivateKey, signerFrom } from '../../shared/spki/signer.ts';
import { CertStore } from '../../shared/spki/store.ts';
import { term } from '../../shared/spki/subject.ts';
import { CertRepository } from '../../shared/storage/certs.ts';
import { join as joinOffice } from '../../wallet/identity/join.ts';
import { serveProcess } from '../support/processes.ts';
import { NO_KEYCHAIN, scratch } from '../support/world.ts';

const [GROUPS_EACH, GRANTS_EACH, RESOURCES_PER_HEAD] = [3, 5, 5];
const SERVICES = ['headquarters', 'corporate', 'office', 'branch-gct', 'branch'];
const environment = { clock: Date.now, fetch, log: pino({ level: 'silent' }) };
const times = (count, make) => Array.from({ length: count }, (_, number) => make(number));

/** Processor time that a process has used, in ms. */
export function processorTime(pid) {
  return readdirSync(`/proc/${pid}/task`).reduce(
    (sum, task) =>
      sum + Number(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8').split(' ')[0]) / 1e6,
    0,
  );
}

export class LargeCompany {
  files = scratch();
  wallets = [];
  processes = [];

  constructor(people, resources) {
    Object.assign(this, { size: people, resources });
    this.signers = times(people, () => signerFrom(generatePrivateKey()));
  }

  config = (name) => readServiceConfig(this.files.path(`${name}.yaml`));
  url = (resource) => `${this.branchUrl}/r${resource}/`;
  /** The first people are the heads. Group N can ask for resource N. */
  headOf = (resource) => Math.floor(resource / RESOURCES_PER_HEAD);
  groupsOf = (person) => times(GROUPS_EACH, (turn) => (person + turn * 17) % this.resources);

  async open(name) {
    const config = await this.config(name);
    const { db } = await openStorage(config, GCT_MIGRATIONS);
    return { db, signer: (await loadServiceKey(config, undefined)).signer, certs: new CertRepository(db) };
  }

  /** What the office would hold after everyone had joined, asked and been approved. */
  async fill() {
    const [root, office] = [await this.open('headquarters'), await this.open('office')];
    const [key, now] = [office.signer.publicKey.id, Date.now()];
    const records = new Records(new CertStore(), key);
    const record = (...what) => issueCert(office.signer, records.statement(...what, now));
    const naming = (name, subject, display) =>
      issueCert(office.signer, {
        kind: 'name',
        name: atom(name),
        subject,
        display,
        period: periodFrom(now, NAME_LIFETIME),
      });
    const right = (resource) => ({ resource: this.url(resource), actions: ['read'] });
    const grant = (signer, subject, resource, days, propagate) =>
      issueCert(signer, {
        kind: 'auth',
        subject,
        tag: rightTag(right(resource)),
        propagate,
        period: periodFrom(now, days * DAY),
      });
    const rules = times(this.resources, (resource) => ({
      ...right(resource),
      group: `g${resource}`,
      approvers: [`p${this.headOf(resource)}`],
      needed: 1,
      longest: 30 * DAY,
      delegable: false,
    }));
    const leases = times(this.resources, (resource) => grant(root.signer, term(key), resource, 180, true));
    await root.certs.add({ certs: leases });
    await office.certs.add({
      certs: [
        ...leases,
        ...rules.flatMap((rule, resource) => [
          record('rule', idOfRule(key, rule), { rule }),
          grant(office.signer, term(key, rule.approvers[0]), resource, 90, true),
        ]),
      ],
    });
    for (const some of chunked(
      times(this.size, (person) => person),
      500,
    )) {
      const requests = [];
      const certs = some.flatMap((person) => {
        const [id, name, groups] = [`p${person}`, `Fictional Person ${person}`, this.groupsOf(person)];
        const grants = times(GRANTS_EACH, (turn) => {
          const resource = groups[turn % GROUPS_EACH];
          const [rule, head] = [rules[resource], this.signers[this.headOf(resource)]];
          const asked = { resource: `${rule.resource}part-${turn}/`, actions: rule.actions };
          const signed = issueCert(head, {
            kind: 'auth',
            subject: term(key, id),
            tag: rightTag(asked),
            propagate: false,
            period: periodFrom(now, 30 * DAY),
          });
          const granted = { ...asked, until: signed.cert.period.notAfter };
          const approval = {
            ...granted,
            by: rule.approvers[0],
            key: head.publicKey.id,
            cert: signed.cert.hash,
            duration: 30 * DAY,
          };
          const request = {
            ...asked,
            id: randomUUID(),
            requester: id,
            status: 'granted',
            createdAt: now,
            decidedAt: now,
            duration: 30 * DAY,
            delegable: false,
            reason: 'For my work',
            approvers: rule.approvers,
            needed: 1,
            approvals: [approval],
            granted,
          };
          requests.push(request);
          return [
            signed,
            record('terms', signed.cert.hash, {
              under: { person: id, rule: idOfRule(key, rule), group: rule.group },
              request: request.id,
            }),
          ];
        });
        return [
          record('person', id, {
            handle: id,
            formerHandles: [],
            formerly: [],
            name,
            email: `${id}@example.com`,
            status: 'present',
          }),
          naming(id, term(this.signers[person].publicKey.id), name),
          ...['members', ...groups.map((group) => `g${group}`)].map((group) => naming(group, term(key, id))),
          ...grants.flat(),
        ];
      });
      await new CertRepository(office.db).add(
        { certs },
        {
          announce: (signed) => isForEveryone(key, signed),
          extraWrites: async (transaction) => {
            for (const request of requests) await writeRequest(transaction, request, request.approvers);
          },
        },
      );
    }
    await Promise.all([root, office].map(({ db }) => db.destroy()));
  }

  async start() {
    const port = await freePorts(5);
    await initOrganisation(
      { directory: this.files.directory, host: '127.0.0.1', port },
      'Large Company (fictional)',
      environment,
    );
    mkdirSync(this.files.path('files/all'), { recursive: true });
    this.branchUrl = (await this.config('branch')).url;
    await this.fill();
    for (const name of SERVICES) this.processes.push(await serveProcess(this.files.path(`${name}.yaml`)));
    this.pid = this.processes[SERVICES.indexOf('office')].child.pid;
    await new Promise((lend) => {
      this.lent = asHeadquarters(this.files.path('headquarters.yaml'), environment, (client) => {
        Object.assign(this, { client, office: client.service('office') });
        lend();
        return new Promise((giveBack) => (this.giveBack = giveBack));
      });
    });
    for (let resource = 0; resource < this.resources; resource++)
      await publishRoute(this.client, this.client.service('branch'), {
        kind: 'folder',
        path: `/r${resource}/`,
        title: `Resource ${resource}`,
        directory: 'files/all',
      });
    return this;
  }

  /** Waits until the services have passed on what was written for them. */
  async untilQuiet() {
    const used = () => this.processes.reduce((sum, { child }) => sum + processorTime(child.pid), 0);
    for (let before = -Infinity; used() - before > 100; await sleep(2000)) before = used();
  }

  async invite(handle, groups, again = false) {
    const people = [{ handle, name: handle, groups: groups.map((group) => `g${group}`) }];
    const [{ link }] = await this.client.call(this.office, ADMIN_INVITE, { people, again });
    return readInvitation(link);
  }

  async join(invitation) {
    const home = this.files.path(`wallet-${this.wallets.length}`);
    this.wallets.push(
      await joinOffice(home, invitation, { ...environment, keychain: NO_KEYCHAIN }, { custody: 'throwaway' }),
    );
    return this.wallets.at(-1);
  }

  senderOf = (person) => ({ ...environment, signer: this.signers[person] });

  async stop() {
    for (const wallet of this.wallets) await wallet.close();
    this.giveBack?.();
    await this.lent;
    await Promise.all(this.processes.map(({ stop }) => stop()));
    this.files.remove();
  }
}
