import { hasCode, ProcuraError } from '../../shared/base/errors.ts';
import { END_OF_TIME, SECOND } from '../../shared/base/time.ts';
import { endpointOf } from '../../shared/http/transport.ts';
import { readAssertion, writeAssertion } from '../../shared/saml/assertion.ts';
import { PAP_PATH, writeSubmission } from '../../shared/saml/xacml-profile.ts';
import { toCanonical } from '../../shared/sexp/encode.ts';
import { parseSexp } from '../../shared/sexp/parse.ts';
import { readCert } from '../../shared/spki/cert.ts';
import { hasLapsed } from '../../shared/spki/dependencies.ts';
import { isNormalResource } from '../../shared/spki/resource.ts';
import { readPresentation } from '../../shared/ws/claims.ts';
import { callSoap, sendSoap } from '../../shared/ws/client.ts';
import type { SoapMessage } from '../../shared/ws/envelope.ts';
import { type TokenRequest, writeTokenResponse } from '../../shared/ws/trust.ts';
import { readValidateResult, writeValidateRequest, XKMS_PATH } from '../../shared/ws/xkms.ts';
import { derivedId, entitlementFrom, writeDerivedPolicy } from '../../shared/xacml/derived.ts';
import type { XmlElement } from '../../shared/xml/element.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { addressOf } from '../host/config.ts';
import type { Authority } from './authority.ts';
import type { GctConfig } from './config.ts';

/** How long a first access waits for its policy to come back, so that the next one is decided locally. */
const PROVISIONING_PATIENCE = 1.5 * SECOND;
const PAP_TIMEOUT = 5 * SECOND;

type BranchSettings = NonNullable<GctConfig['branch']>;

/** The SAML assertions of a branch's GCT, and the derived policy that follows each. */
export class Assertions {
  private readonly host: Authority['host'];
  private readonly branch: BranchSettings;
  private readonly deliver: (patience: number) => Promise<void>;

  constructor({ host }: Pick<Authority, 'host'>, branch: BranchSettings) {
    this.host = host;
    this.branch = branch;
    this.deliver = host.tasks.courier('Sending derived policies to the PAP', () => this.deliverPolicies());
    // What a replica queued and died before sending falls to the others.
    if (host.replica.isShared) host.tasks.every('Looking at the outbox', PAP_TIMEOUT, () => this.deliver(0));
  }

  private async deliverPolicies(): Promise<void> {
    const { host } = this;
    const to = endpointOf(host.current(this.branch.corporate), PAP_PATH, {
      timeout: PAP_TIMEOUT,
      signal: host.tasks.signal,
    });
    for (const { id, policy, chain } of await host.db.selectFrom('outbox').selectAll().execute()) {
      const submission = writeSubmission(
        { key: host.key, now: host.now() },
        parseXml(policy),
        parseSexp(Buffer.from(chain)),
      );
      await callSoap(host.sender, to, submission).catch((error: unknown) => {
        // A right that ended while it waited will never be accepted. Anything else may be, later.
        if (
          !hasCode(
            error,
            'chain-expired',
            'chain-revoked',
            'chain-key-replaced',
            'chain-legacy',
            'bad-policy',
          )
        )
          throw error;
        host.log.info({ id, code: error.code }, 'The PAP declined a derived policy.');
      });
      await host.db.deleteFrom('outbox').where('id', '=', id).execute();
    }
  }

  private read(assertion: XmlElement): ReturnType<typeof readAssertion> {
    return readAssertion(assertion, { issuer: this.host.key, audience: this.branch.address });
  }

  /** Issues an assertion for a chain. A renewal needs a chain too, and ends the assertion that it replaces. */
  async issue(request: TokenRequest): Promise<SoapMessage> {
    const { host } = this;
    const { address } = this.branch;
    const presentation = readPresentation(request.claims, request.appliesTo);
    const { subject, resource, action } = presentation;
    if (!isNormalResource(resource) || !resource.startsWith(address)) {
      throw new ProcuraError(
        'wrong-audience',
        `${host.config.name} issues assertions only for normalised resources under ${address}.`,
      );
    }
    const xkms = endpointOf({ url: addressOf(host.config), key: host.key }, XKMS_PATH);
    const { cert, chain, dependencies } = readValidateResult(
      await sendSoap(host.sender, xkms, writeValidateRequest(xkms.url, presentation)),
    );
    const reduced = readCert(cert);
    if (reduced.kind !== 'auth') throw new ProcuraError('bad-spki', 'A chain must reduce to an auth cert.');
    if (
      request.renews &&
      (this.read(request.renews).entitlement.subject !== subject.id || !(await this.cancel(request.renews)))
    ) {
      throw new ProcuraError(
        'bad-assertion',
        'The assertion to renew is for another holder, or was cancelled. Ask for a new one.',
      );
    }

    const entitlement = entitlementFrom(
      reduced,
      dependencies,
      { subject: subject.id, resource, action },
      address,
      host.now(),
    );
    const row = {
      id: derivedId(entitlement),
      policy: writeXml(writeDerivedPolicy(entitlement)),
      chain: toCanonical(chain),
    };
    await host.db
      .insertInto('outbox')
      .values(row)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    await this.deliver(PROVISIONING_PATIENCE);
    return writeTokenResponse(
      request,
      writeAssertion(host.sender.signer, entitlement, subject, address, host.now()),
    );
  }

  /** Ends one assertion, and not the right behind it. Returns false if it was cancelled before. */
  cancel(assertion: XmlElement): Promise<boolean> {
    // Remembered for good, because an assertion can be renewed after it has expired.
    return this.host.nonces.remember(['cancelled', this.read(assertion).id], END_OF_TIME);
  }

  /** Why an assertion no longer holds, or nothing if it does. */
  async problemWith(assertion: XmlElement): Promise<string | undefined> {
    const { nonces, certs } = this.host;
    try {
      const { id, entitlement } = this.read(assertion);
      if (await nonces.has(['cancelled', id])) return 'It was cancelled or renewed.';
      if (hasLapsed(certs.store, entitlement.dependencies))
        return 'A cert that it rests on was revoked, or has a signature that no longer counts.';
      return this.host.now() < entitlement.period.notAfter ? undefined : 'It has expired.';
    } catch (error) {
      if (!(error instanceof ProcuraError)) throw error;
      return error.message;
    }
  }
}
