import { z } from 'zod';
import { peerSchema } from '../../shared/api/peers.ts';
import { DAY, MINUTE } from '../../shared/base/time.ts';
import type { XmlElement } from '../../shared/xml/element.ts';
import { type HostConfig, hostConfigSchema } from '../host/config.ts';
import { Follower } from '../host/feed.ts';
import { Host, type Service, type ServiceEnvironment } from '../host/host.ts';
import { serveOversight } from '../host/serving/monitoring.ts';
import type { StoredPolicy } from '../host/storage/policies.ts';
import { Upkeep } from '../host/upkeep.ts';
import { serveCorporateAdmin } from './admin-endpoints.ts';
import { servePolicies, serveProvisioning } from './branch-services.ts';
import { CORPORATE_MIGRATIONS, type CorporateTables } from './database.ts';
import { Pap, type Placement } from './pap.ts';
import { type PendingNotice, Provisioner } from './provisioner.ts';

export const corporateConfigSchema = hostConfigSchema.extend({
  role: z.literal('corporate'),
  gct: peerSchema,
});
export type CorporateConfig = z.infer<typeof corporateConfigSchema> & HostConfig;

export interface Corporate extends Service {
  /** Adds or replaces a policy, and returns its id. */
  putPolicy(policy: XmlElement, placement?: Placement): Promise<string>;
  removePolicy(id: string): Promise<void>;
  policies(): StoredPolicy[];
  pending(): Promise<PendingNotice[]>;
}

/** Starts the corporate PDP and PAP. */
export function startCorporate(config: CorporateConfig, environment: ServiceEnvironment): Promise<Corporate> {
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
    servePolicies(host, pap, provisioner);
    serveProvisioning(host, pap, provisioner);
    // What a replica wrote and died before pushing falls to the others.
    if (host.replica.isShared)
      host.tasks.whenever('Pushing for other replicas', host.changes, MINUTE, () => provisioner.announce());
    const upkeep = await Upkeep.start(host.base, {
      clear: () => sweep().then(() => pap.forgetRemovalsBefore(host.now() - 365 * DAY)),
    });
    const corporate: Corporate = {
      ...host.asService(() => follower.catchUp().then(() => upkeep.run())),
      async putPolicy(policy, placement = 'provisioned') {
        const { id } = await pap.put(policy, placement);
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
    serveCorporateAdmin(host.base, pap, provisioner);
    await serveOversight(host.base, {
      figures: async () => ({ policies: pap.size, branches_behind: (await provisioner.pending()).length }),
      follower,
    });
    await host.listen();
    return corporate;
  });
}
