import { z } from 'zod';
import { ProcuraError } from '../../shared/errors.ts';
import { endpointOf, type Peer } from '../../shared/http/transport.ts';
import { requireSuccess, SPML_PATH, spmlResponse } from '../../shared/spml/messages.ts';
import {
  type PolicyChange,
  readPage,
  readPush,
  writeIterateRequest,
  writeListingRequest,
  writeRegistration,
} from '../../shared/spml/provisioning.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import { SECOND } from '../../shared/time.ts';
import { Turns } from '../../shared/turns.ts';
import { callSoap } from '../../shared/ws/client.ts';
import type { SoapMessage } from '../../shared/ws/envelope.ts';
import type { VerifiedSoap } from '../../shared/ws/security.ts';
import { PolicyIndex } from '../../shared/xacml/policy-index.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { writeXml } from '../../shared/xml/write.ts';
import type { Host } from '../host/host.ts';
import { type StoredPolicy, storedPolicy } from '../host/policies.ts';
import type { BranchTables } from './database.ts';

const STATE = 'lpap';
const stateSchema = z.object({ position: z.number(), complete: z.boolean() });
const CORPORATE_TIMEOUT = 3 * SECOND;

/** The branch's copy of its share of the PAP. */
export class Lpap {
  readonly index = new PolicyIndex<StoredPolicy>();
  private readonly host: Host<BranchTables>;
  private readonly corporate: Peer;
  private readonly turns = new Turns();
  private state = { position: 0, complete: false };

  constructor(host: Host<BranchTables>, corporate: Peer) {
    this.host = host;
    this.corporate = corporate;
  }

  /** False until the first provisioning has ended. Before that the branch cannot know what is banned. */
  get isProvisioned(): boolean {
    return this.state.complete;
  }

  async load(): Promise<void> {
    this.state = (await readValue(this.host.db, STATE, stateSchema)) ?? this.state;
    for (const { xml } of await this.host.db.selectFrom('policies').select('xml').execute())
      this.index.set(storedPolicy(parseXml(xml)));
  }

  /** Applies changes that follow on from `after`. Those that it already has are passed over. */
  private apply(changes: readonly PolicyChange[], after: number, complete = false): Promise<void> {
    return this.turns.take(async () => {
      if (after > this.state.position)
        throw new ProcuraError('conflict', 'This LPAP lacks earlier changes, and must catch up first.');
      const fresh = changes
        .filter(({ sequence }) => sequence > this.state.position)
        .map((change) => ({ ...change, entry: change.policy && storedPolicy(change.policy) }));
      const state = {
        position: fresh.at(-1)?.sequence ?? this.state.position,
        complete: complete || this.state.complete,
      };
      await this.host.db.transaction().execute(async (transaction) => {
        for (const { id, policy } of fresh) {
          await transaction.deleteFrom('policies').where('id', '=', id).execute();
          if (policy)
            await transaction
              .insertInto('policies')
              .values({ id, xml: writeXml(policy) })
              .execute();
        }
        await writeValue(transaction, STATE, state);
      });
      this.state = state;
      for (const { id, entry } of fresh) {
        if (entry) this.index.set(entry);
        else this.index.delete(id);
      }
    });
  }

  /** Fetches what it has missed, then tells the PDP what it guards and where pushes should resume. */
  async provision(address: string, resources: readonly string[]): Promise<void> {
    const { party, tasks } = this.host;
    const to = endpointOf(this.corporate, SPML_PATH, { timeout: CORPORATE_TIMEOUT, signal: tasks.signal });
    let { position } = this.state;
    for (let request = writeListingRequest('updates', { position }); ;) {
      const { changes, next } = readPage('updates', await callSoap(party, to, request));
      await this.apply(changes, position, !next);
      if (!next) break;
      [position, request] = [next.position, writeIterateRequest('updates', next)];
    }
    requireSuccess(
      await callSoap(party, to, writeRegistration({ address, resources, position: this.state.position })),
    );
  }

  async receive(request: VerifiedSoap): Promise<SoapMessage> {
    if (request.key.id !== this.corporate.key)
      throw new ProcuraError('stranger', 'Only corporate provisions this branch.');
    const { change, after } = readPush(request.body);
    await this.apply([change], after);
    return spmlResponse(request);
  }
}
