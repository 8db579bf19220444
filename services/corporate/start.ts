import { z } from 'zod';
import { branchesOf, guards } from '../../shared/branch/guard.ts';
import { ProcuraError } from '../../shared/errors.ts';
import { peerSchema } from '../../shared/office/invitation.ts';
import {
  PAP_PATH,
  PDP_PATH,
  PROFILE_ACTION,
  readQuery,
  readSubmission,
  writeSamlResponse,
} from '../../shared/saml/xacml-profile.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { ancestorsOrSelf, isNormalResource } from '../../shared/spki/resource.ts';
import {
  readRegistration,
  readUpdatesRequest,
  SPML_ACTION,
  SPML_PATH,
  writeSuccess,
  writeUpdates,
} from '../../shared/spml/provisioning.ts';
import { MINUTE } from '../../shared/time.ts';
import type { VerifiedSoap } from '../../shared/ws/security.ts';
import { combineStore } from '../../shared/xacml/combine.ts';
import { readDerivedPolicy } from '../../shared/xacml/derived.ts';
import { RESOURCE_IDS } from '../../shared/xacml/policy.ts';
import { readRequest, valuesOf, type XacmlRequest } from '../../shared/xacml/request.ts';
import { writeResponse } from '../../shared/xacml/result.ts';
import type { XmlElement } from '../../shared/xml/element.ts';
import { type HostConfig, hostConfigSchema } from '../host/config.ts';
import { byAction } from '../host/endpoints.ts';
import { Follower } from '../host/feed.ts';
import { type Environment, Host, type Service } from '../host/host.ts';
import type { StoredPolicy } from '../host/policies.ts';
import { CORPORATE_MIGRATIONS, type CorporateTables } from './database.ts';
import { Pap } from './pap.ts';
import { type PendingNotice, Provisioner } from './provisioner.ts';

export const corporateConfigSchema = hostConfigSchema.extend({
  role: z.literal('corporate'),
  gct: peerSchema,
});
export type CorporateConfig = z.infer<typeof corporateConfigSchema> & HostConfig;

export interface Corporate extends Service {
  /** Adds or replaces a policy, and returns its id. One kept at corporate is reached only by asking. */
  putPolicy(policy: XmlElement, options?: { keptAtCorporate?: boolean }): Promise<string>;
  removePolicy(id: string): Promise<void>;
  policies(): StoredPolicy[];
  pending(): Promise<PendingNotice[]>;
}

function notGuard(): ProcuraError {
  return new ProcuraError(
    'stranger',
    'Only the branch that guards a resource can ask or tell corporate about it.',
  );
}

function serveBranches(host: Host<CorporateTables>, pap: Pap, provisioner: Provisioner): void {
  const author = (): { key: KeyId; now: number } => ({ key: host.key, now: host.now() });
  const isGuard = (key: KeyId, resource: string): boolean =>
    isNormalResource(resource) && guards(host.certs.store, host.root, key, resource, host.now());
  const requireGuard = (key: KeyId, resources: readonly string[]): void => {
    if (resources.length === 0 || !resources.every((resource) => isGuard(key, resource))) throw notGuard();
  };
  const queryIn = ({ body, key }: VerifiedSoap): XacmlRequest => {
    const request = readRequest(readQuery(body));
    requireGuard(key.id, valuesOf(request, ...RESOURCE_IDS));
    return request;
  };

  host.soap(
    PDP_PATH,
    byAction({
      [PROFILE_ACTION.decision]: (query) => {
        const request = queryIn(query);
        const content = [writeResponse(combineStore(pap.administrative(request), request))];
        return writeSamlResponse(author(), query, { type: 'XACMLAuthzDecisionStatement', content });
      },
      [PROFILE_ACTION.policies]: (query) => {
        const content = pap.administrative(queryIn(query)).map(({ element }) => element);
        return writeSamlResponse(author(), query, { type: 'XACMLPolicyStatement', content });
      },
    }),
  );

  host.soap(
    PAP_PATH,
    byAction({
      [PROFILE_ACTION.submit]: async (submission) => {
        const { policy, chain } = readSubmission(submission.body);
        const entitlement = readDerivedPolicy(policy);
        requireGuard(submission.key.id, [entitlement.resource]);
        await pap.accept(entitlement, chain);
        await provisioner.announce(ancestorsOrSelf(entitlement.resource)[0]);
        return writeSamlResponse(author(), submission);
      },
    }),
  );

  host.soap(
    SPML_PATH,
    byAction({
      [SPML_ACTION.add]: async (request) => {
        const registration = readRegistration(request.body);
        requireGuard(request.key.id, [registration.address, ...registration.resources]);
        await provisioner.register(request.key.id, registration);
        return writeSuccess(request);
      },
      [SPML_ACTION.updates]: async (request) => {
        const branch = branchesOf(host.certs.store, host.root, host.now()).find(({ address }) =>
          isGuard(request.key.id, address),
        );
        if (!branch) throw notGuard();
        return writeUpdates(request, await pap.changesFor(branch.address, readUpdatesRequest(request.body)));
      },
    }),
  );
}

/** Starts the corporate PDP and PAP. */
export function startCorporate(config: CorporateConfig, environment: Environment): Promise<Corporate> {
  return Host.run(config, environment, CORPORATE_MIGRATIONS, async (host: Host<CorporateTables>) => {
    const pap = new Pap(host);
    const provisioner = new Provisioner(host, pap);
    const sweep = async (): Promise<void> => {
      if (await pap.sweep()) await provisioner.announce();
    };
    const follower = new Follower(host, sweep);
    await pap.load();
    await follower.follow(config.gct);
    await sweep();
    await provisioner.load();
    host.tasks.every('Sweeping ended policies', MINUTE, sweep);
    serveBranches(host, pap, provisioner);
    await host.listen();
    return {
      ...host.asService(() => follower.catchUp()),
      async putPolicy(policy, { keptAtCorporate = false } = {}) {
        const id = await pap.put(policy, keptAtCorporate);
        await provisioner.announce();
        return id;
      },
      async removePolicy(id) {
        await pap.remove(id);
        await provisioner.announce();
      },
      policies: () => pap.all(),
      pending: () => provisioner.pending(),
    };
  });
}
